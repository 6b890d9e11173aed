"""Checks a --config-dir, whose files Hydra reads itself: after ours, and with YAML's surprises."""

import re
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig

from leasepm_core import InputError

from .config import GROUPS
from .yaml_file import read_yaml

PACKAGE = "leasepm.conf"
_OTHER_BASE = re.compile(r"[-+]?(0[0-9_]+|0[xb][0-9a-fA-F_]+|[1-9][0-9_]*(:[0-5]?\d)+[.\d]*)")


def check_user_configs(folder: Path) -> None:
    """Check the files that this job chose, and the numbers in those that they may include."""
    config = HydraConfig.get()
    choices = (f"{group}/{config.runtime.choices.get(group)}" for group in GROUPS)
    for name in (config.job.config_name or "config", *choices):
        file = f"{name.removesuffix('.yaml')}.yaml"
        if not (path := folder / file).is_file():
            continue
        if not (files(PACKAGE) / file).is_file():
            read_yaml(path, may_be_empty=True)
            _check_numbers(path)
        elif file != "config.yaml":  # which can belong to another program
            raise InputError(f"Hydra would ignore {path}, as leasepm has a {file} too. Rename it.")
    for group in GROUPS:
        for path in sorted((folder / group).rglob("*.yaml")):
            with suppress(UnicodeError, yaml.YAMLError):  # Hydra would have failed, had it read it
                _check_numbers(path)


def _check_numbers(path: Path) -> None:
    tokens: list[Any] = list(yaml.scan(path.read_text(encoding="utf-8")))
    for token in tokens:
        if getattr(token, "plain", False) and _OTHER_BASE.fullmatch(token.value):
            raise InputError(
                f"{path}, line {token.start_mark.line + 1}: YAML reads {token.value} as"
                f" {yaml.safe_load(token.value)}. Write a plain number, a mapping such as"
                " {start: 10, stop: 50, step: 10}, or put it in quotes."
            )

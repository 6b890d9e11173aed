"""Checks a --config-dir, whose files Hydra reads itself: after ours, and with YAML's surprises."""

import re
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import yaml
from hydra.core.hydra_config import HydraConfig

from leasepm_core import InputError

from .config import GROUPS
from .presets import PACKAGE
from .yaml_file import check_size, read_yaml

_OTHER_BASE = re.compile(r"[-+]?(0[0-9_]+|0[xb][0-9a-fA-F_]+|[1-9][0-9_]*(:[0-5]?\d)+[.\d]*)")


def check_sizes(folder: Path, config_name: str) -> None:
    """Refuse, before Hydra reads it, a file whose aliases or depth would exhaust the memory."""
    primary = folder / _file_name(config_name)
    for path in [primary, *_presets_in(folder)] if primary.is_file() else _presets_in(folder):
        check_size(path)


def check_user_configs(folder: Path) -> None:
    """Check the files that this job chose, and the numbers in those that they may include."""
    config = HydraConfig.get()
    choices = (f"{group}/{config.runtime.choices.get(group)}" for group in GROUPS)
    for file in map(_file_name, (config.job.config_name or "config", *choices)):
        path = folder / file
        if not path.is_file():
            continue
        if not (files(PACKAGE) / file).is_file():
            read_yaml(path, may_be_empty=True)
            _check_numbers(path)
        elif file != "config.yaml":  # which can belong to another program
            raise InputError(f"Hydra would ignore {path}, as leasepm has a {file} too. Rename it.")
    for path in _presets_in(folder):
        with suppress(UnicodeError, yaml.YAMLError):  # Hydra would have failed, had it read it
            _check_numbers(path)


def _file_name(config_name: str) -> str:
    return f"{config_name.removesuffix('.yaml')}.yaml"


def _presets_in(folder: Path) -> list[Path]:
    return [path for group in GROUPS for path in sorted((folder / group).rglob("*.yaml"))]


def _check_numbers(path: Path) -> None:
    for token in yaml.scan(path.read_text(encoding="utf-8")):
        if (
            isinstance(token, yaml.ScalarToken)
            and token.plain
            and _OTHER_BASE.fullmatch(token.value)
        ):
            raise InputError(
                f"{path}, line {token.start_mark.line + 1}: YAML reads {token.value} as"
                f" {yaml.safe_load(token.value)}. Write a plain number, a mapping such as"
                " {start: 10, stop: 50, step: 10}, or put it in quotes."
            )

"""Offers a user's study file to Hydra, as one more config to compose."""

import os
from collections.abc import Mapping
from pathlib import Path

from hydra.core.config_store import ConfigStore

from leasepm_core import InputError

from ..text.parsing import parse_number
from .config import GROUPS, Config, check_top_level
from .hydra_errors import plain_errors
from .interpolation import leaves, literal, path_for_config
from .yaml_file import read_yaml

SELECT_STUDY = "+study=[placeholders,file]"
"""The override that composes the study file which was registered last."""
LONG_LIST = 100
MAX_SETTINGS = 3_000
MAX_REFERENCE_CHARACTERS = 5_000


def register_study(path: Path, overridden: Mapping[str, str]) -> dict[str, str]:
    """Register a study file, and return the preset that it chooses for each group.

    `overridden` holds the choices of the command line, which win over the file's.
    """
    study = read_yaml(path)
    choices = _choices_in_defaults(path, study.pop("defaults", []))
    for key in study:
        try:
            check_top_level(key)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    for group in GROUPS:
        if group not in study:
            continue
        content = study[group]
        if isinstance(content, str):
            if ":" in content:
                raise InputError(f"{path}: '{content}' needs a space after the colon.")
            choices[group] = study.pop(group)
        elif not isinstance(content, dict):
            raise InputError(f"{path}: '{group}' needs a name, or keys indented below it.")
        elif group == "grid":
            choices.setdefault("grid", "nominal")
            study["grid"] = {name: _compact(name, axis) for name, axis in content.items()}
        else:
            if "name" in content:
                choices[group] = str(content.pop("name"))
            if group in overridden and group in choices and overridden[group] != choices[group]:
                del study[group]  # its keys belong to the choice that was replaced
    _check_size(path, study)
    _settle_paths(study, path.parent)
    # The placeholders keep Hydra from merging the file's axes into the preset's.
    placeholders = {"grid": dict.fromkeys(study.get("grid", {}), 0)}
    with plain_errors():
        for name, node in (("placeholders", placeholders), ("file", study)):
            ConfigStore.instance().store(name, node, group="study", package="_global_")
    return choices


def _compact(name: str, axis: object) -> object:
    """Turn a long list of numbers into one text, since Hydra copies each item many times."""
    if not isinstance(axis, list) or len(axis) <= LONG_LIST or "${" in str(axis):
        return axis
    return str([parse_number(f"grid.{name}", item) for item in axis])


def _check_size(path: Path, study: Config) -> None:
    """Refuse what would keep Hydra busy for minutes."""
    values = leaves(study)
    if len(values) > MAX_SETTINGS:
        raise InputError(
            f"{path} holds more than the limit of {MAX_SETTINGS:,} values, apart from long axes."
            " Put its cases in a table."
        )
    if sum(len(text) for text in map(str, values) if "${" in text) > MAX_REFERENCE_CHARACTERS:
        raise InputError(
            f"{path}: its values with ${{...}} references have more than the limit of"
            f" {MAX_REFERENCE_CHARACTERS:,} characters together. Write the values out."
        )


def _settle_paths(study: Config, folder: Path) -> None:
    """Find a table that lies beside the study file, and keep paths from being misread."""
    if isinstance(study.get("output"), str):
        study["output"] = path_for_config(study["output"])
    table = study.get("design", {}).get("file")
    if not isinstance(table, str):
        return
    if not os.path.exists(table) and os.path.exists(folder / table):
        study["design"]["file"] = literal(str(folder / table))
    else:
        study["design"]["file"] = path_for_config(table)


def _choices_in_defaults(path: Path, defaults: object) -> dict[str, str]:
    """Return the choices in a Hydra defaults list."""
    advice = f"{path}: write each of the defaults like '- grid: standard'."
    choices = {}
    for entry in defaults if isinstance(defaults, list) else [defaults]:
        if entry in ("_self_", "config"):
            continue
        if not isinstance(entry, dict):
            raise InputError(advice)
        for key, name in entry.items():
            group = key.removeprefix("override ").lstrip("/")
            if group not in GROUPS or not isinstance(name, str):
                raise InputError(advice)
            choices[group] = name
    return choices

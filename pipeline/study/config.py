"""The keys of a config, whether it comes from Hydra or from a Python mapping."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..text.parsing import check_keys

GROUPS = ("grid", "design", "solver", "cluster")
SETTINGS = ("output", "overwrite", "dry_run", "report", "check_disk", "currency", "fit")

Config = dict[str, Any]
"""A config, or one section of it, in plain types. Its values are whatever the user wrote."""


class NamedConfig(NamedTuple):
    """A whole config, with the name of its preset or study file."""

    config: Config
    name: str


def check_top_level(key: object) -> None:
    """Refuse a key that has no meaning at the top of a config."""
    if key in PARAMETERS:
        raise InputError(f"unknown key '{key}'. Parameters live under grid: write 'grid.{key}'.")
    group, dot, below = str(key).partition(".")
    if group in GROUPS and dot:
        raise InputError(f"unknown key '{key}'. Indent '{below}' below '{group}:'.")
    check_keys([key], (*GROUPS, *SETTINGS))


def section(config: Mapping[str, Any], group: str) -> Config:
    """Return a copy of one group's keys. Except for the grid, a name alone can stand for them."""
    content = config.get(group, {})
    if isinstance(content, Mapping):
        return dict(content)
    if group == "grid":
        raise InputError(
            f"grid = {content!r:.80} is not valid: it must map parameters to values,"
            " as in {beta: [2, 3]}."
        )
    if not isinstance(content, str):
        raise InputError(f"{group} = {content!r:.80} is not valid: give a name, or a mapping.")
    return {"name": content}


def is_table_design(config: Mapping[str, Any]) -> bool:
    """Check whether a config takes its leases from a table."""
    return section(config, "design").get("name") == "table"

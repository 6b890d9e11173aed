"""How to make a store and its report again."""

import json
from collections.abc import Sequence
from importlib import metadata
from typing import NamedTuple

import xarray as xr
import yaml

from leasepm_core.lease import DEFAULTS

from ..analysis.base import Point
from ..analysis.comparison.winners import MARGIN
from ..text.money import stated_currency
from ..text.shell import command_line
from ..variables import parameters_in

MAX_STUDY_CHARACTERS = 20_000


class Request(NamedTuple):
    """What was asked for."""

    store: str | None
    """The store's path or address, or None for a dataset."""
    selection: Sequence[str]
    """The texts of ``--sel``."""
    at: Point
    margin: float


class Provenance(NamedTuple):
    """What the section "Reproduce" shows."""

    study: str | None
    """The study file, or None if it is too long to show."""
    from_table: bool
    columns: str
    """The parameters that differ from case to case."""
    from_python: bool
    commands: str
    fingerprint: str
    versions: str
    """Of the packages that made the store."""
    version: str
    """Of this package."""


def provenance(ds: xr.Dataset, name: str, request: Request) -> Provenance:
    """Return the study file, the commands and the versions behind the store called `name`."""
    config = json.loads(ds.attrs["config"])
    from_table = ds.attrs["design"] == "table"
    store = f"./{name}" if name.startswith("-") else name
    if from_table:
        make = ["solve", "--table", "YOUR_TABLE", *_table_settings(ds), "-o", store]
    else:
        make = ["sweep", "study.yaml", f"output={store}"]
    commands = (make, ["report", store, *_options(ds, request)])
    study = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    versions = json.loads(ds.attrs["versions"])
    return Provenance(
        study=study if len(study) <= MAX_STUDY_CHARACTERS else None,
        from_table=from_table,
        columns=", ".join(name for name in parameters_in(ds) if ds[name].dims),
        from_python=request.store is None,
        commands="\n".join(command_line(["leasepm", *words]) for words in commands),
        fingerprint=ds.attrs["fingerprint"],
        versions=", ".join(f"{package} {version}" for package, version in versions.items()),
        version=metadata.version("leasepm"),
    )


def _table_settings(ds: xr.Dataset) -> list[str]:
    """Return the words that set the solver, and the parameters that had no column."""
    config = json.loads(ds.attrs["config"])
    words = [f"{name}={value}" for name, value in config["grid"].items() if value != DEFAULTS[name]]
    solver = config["solver"]
    if solver["name"] != "exact":
        words.append(f"solver={solver['name']}")
        words += [f"solver.{key}={value}" for key, value in solver.items() if key != "name"]
    return words


def _options(ds: xr.Dataset, request: Request) -> list[str]:
    words = []
    for selection in request.selection:
        words += ["--sel", selection]
    for name, value in request.at.items():
        words += ["--at", f"{name}={float(value)}"]
    if request.margin != MARGIN:
        words += ["--margin", str(request.margin)]
    if currency := stated_currency(ds):
        words += ["--currency", currency.name]
    return words

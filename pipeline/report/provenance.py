"""How to make a store and its report again."""

import json
import shlex
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NamedTuple

import xarray as xr
import yaml

from leasepm_core.lease import DEFAULTS

from ..analysis.base import Point
from ..analysis.comparison.winners import MARGIN

MOST_STUDY_CHARACTERS = 20_000


class Request(NamedTuple):
    """What was asked for. `store` is None for a dataset; `selection` holds the ``--sel`` texts."""

    store: str | None
    selection: Sequence[str]
    at: Point
    margin: float


def provenance(ds: xr.Dataset, name: str, request: Request) -> dict[str, Any]:
    """Return the study file, the commands and the versions behind the store called `name`."""
    config = json.loads(ds.attrs["config"])
    from_table = ds.attrs["design"] == "table"
    store = f"./{name}" if name.startswith("-") else name
    make = _solve_table(config, store) if from_table else ["sweep", "study.yaml", f"output={store}"]
    commands = (make, ["report", store, *_options(request)])
    study = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    versions = json.loads(ds.attrs["versions"])
    return {
        "study": study if len(study) <= MOST_STUDY_CHARACTERS else None,
        "is_table": from_table,
        "from_python": request.store is None,
        "commands": "\n".join(shlex.join(["leasepm", *words]) for words in commands),
        "fingerprint": ds.attrs["fingerprint"],
        "versions": ", ".join(f"{package} {version}" for package, version in versions.items()),
        "version": metadata.version("leasepm"),
    }


def _solve_table(config: dict[str, Any], store: str) -> list[str]:
    """Return the solver, and the parameters that had no column, came from the command line."""
    given = [f"{name}={value}" for name, value in config["grid"].items() if value != DEFAULTS[name]]
    if (solver := dict(config["solver"]))["name"] != "exact":
        given += [f"solver={solver.pop('name')}", *(f"solver.{k}={v}" for k, v in solver.items())]
    return ["solve", "--table", "YOUR_TABLE", *given, "-o", store]


def _options(request: Request) -> list[str]:
    given = {
        "--sel": request.selection,
        "--at": [f"{name}={float(value)}" for name, value in request.at.items()],
        "--margin": [str(request.margin)] * (request.margin != MARGIN),
    }
    return [word for flag, texts in given.items() for text in texts for word in (flag, text)]

"""Puts the report together and writes it."""

import json
import shlex
from collections.abc import Sequence
from functools import partial
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
import yaml

from leasepm_core import InputError

from ..analysis.base import Point
from ..analysis.comparison import MARGIN
from ..analysis.layout import is_grid, point_count
from ..files import replacing
from ..store.reading import open_sweep
from .contents import contents
from .explorer import explorer_data

MOST_BYTES = 14_700_000  # under 15 MB, with room for the explorer's axes and script
MOST_STUDY_CHARACTERS = 20_000


def write_report(
    store: Path,
    target: Path | None = None,
    *,
    part: xr.Dataset | None = None,
    at: Point | None = None,
    margin: float = MARGIN,
    options: Sequence[str] = (),
) -> Path:
    """Write the report of a store, by default beside it, and return its path.

    `part` is a selection of the store to report instead of the whole. `options` are the words
    that asked for `part`, `at` and `margin` on the command line, for the page to quote.
    """
    store = Path(store).expanduser()
    ds = open_sweep(store) if part is None else part
    target = _beside(store) if target is None else Path(target).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page: end the name {target} in .html.")
    if store.resolve() in target.resolve().parents:
        raise InputError(f"{target} lies inside the store. Name a file outside it.")
    with replacing(target) as scratch:
        scratch.write_bytes(_page(ds, store.resolve().name, part is not None, at, margin, options))
    return target


def _page(
    ds: xr.Dataset,
    name: str,
    selected: bool,
    at: Point | None,
    margin: float,
    options: Sequence[str],
) -> bytes:
    plotly = _asset("plotly", "package_data/plotly.min.js")
    render = partial(
        _template().render,
        title=name.removesuffix(".zarr"),
        summary=_summary(ds, selected),
        contents=contents(ds, at, margin),
        origin=_origin(ds, name, options),
        style=_asset(__package__, "report.css"),
        script=_asset(__package__, "explorer.js"),
        plotly=plotly,
    )
    room = MOST_BYTES - len((render(explorer=None) + plotly).encode(errors="replace"))
    return render(explorer=explorer_data(ds, at, room)).encode(errors="replace")


def _beside(store: Path) -> Path:
    store = store if store.name not in ("", "..") else store.resolve()
    return store.with_name(store.name.removesuffix(".zarr") + ".html")


def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "ensure_ascii": False}
    return environment.from_string(_asset(__package__, "report.html"))


def _summary(ds: xr.Dataset, selected: bool) -> str:
    kind = "a grid" if is_grid(ds) else f"a {ds.attrs['design']}"
    count = point_count(ds)
    source = f"selected from {kind}" if selected else f"in {kind}"
    return f"{count:,} lease{'s' * (count != 1)} {source}, by the {ds.attrs['solver']} solver."


def _origin(ds: xr.Dataset, name: str, options: Sequence[str]) -> dict[str, Any]:
    """How to make the store and this page again."""
    config = json.loads(ds.attrs["config"])
    if ds.attrs["design"] == "table":
        make = ["leasepm", "solve", "--table", "YOUR_TABLE", "-o", name]
    else:
        make = ["leasepm", "sweep", "study.yaml", f"output={name}"]
    study = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    versions = json.loads(ds.attrs["versions"])
    return {
        "study": study if len(study) <= MOST_STUDY_CHARACTERS else None,
        "is_table": ds.attrs["design"] == "table",
        "commands": f"{shlex.join(make)}\n{shlex.join(['leasepm', 'report', name, *options])}",
        "fingerprint": ds.attrs["fingerprint"],
        "versions": ", ".join(f"{package} {version}" for package, version in versions.items()),
        "version": metadata.version("leasepm"),
    }

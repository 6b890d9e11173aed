"""Puts the report together and writes it."""

import os
import re
from functools import partial
from importlib import resources
from pathlib import Path

import jinja2
import xarray as xr

from leasepm_core import InputError

from ..analysis.base import Point
from ..analysis.comparison.winners import MARGIN
from ..analysis.layout import check_sweep, point_count
from ..files.writing import replacing
from ..store.location import locate
from ..store.reading import open_sweep
from ..store.storage import Folder
from ..variables import DERIVED
from .contents import MOST_IN_MEMORY, contents
from .explorer import explorer_data
from .provenance import Request, provenance

MOST_BYTES = 14_700_000  # under 15 MB, with room for the explorer's axes and script
_ATTRIBUTES = ("design", "solver", "complete", "config", "fingerprint", "versions")


def write_report(
    source: xr.Dataset | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    at: Point | None = None,
    margin: float = MARGIN,
) -> Path:
    """Write the report of a sweep, a selection of one or a store's folder, and return its path.

    Given a folder, `path` is by default beside it. `at` moves the base point, and `margin` is how
    much dearer than Policy 1 still counts as close.
    """
    if isinstance(source, str | os.PathLike):
        return write_page(
            open_sweep(source), Request(os.fspath(source), (), at or {}, margin), path
        )
    check_sweep(source)
    if lost := [name for name in _ATTRIBUTES if name not in source.attrs]:
        raise InputError(
            f"the dataset has lost its attribute '{lost[0]}', which the report quotes."
            " Pass a sweep, or a .sel() of one."
        )
    return write_page(source, Request(None, (), at or {}, margin), path)


def write_page(ds: xr.Dataset, request: Request, path: str | os.PathLike[str] | None) -> Path:
    """Write the report of the points `ds`, whole or not at all."""
    if path is not None:
        target = Path(path).expanduser()
    elif request.store is not None:
        target = _beside(request.store)
    else:
        raise InputError("the report of a dataset needs a path, such as 'report.html'.")
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page: end the name {target} in .html.")
    if any((folder / "zarr.json").is_file() for folder in target.resolve().parents):
        raise InputError(f"{target} lies inside a store. Name a file outside it.")
    name = locate(request.store).name if request.store else f"{target.stem}.zarr"
    with replacing(target) as scratch:
        scratch.write_bytes(_page(ds, name, request))
    return target


def _page(ds: xr.Dataset, name: str, request: Request) -> bytes:
    if point_count(ds) <= MOST_IN_MEMORY:  # then even the analyses with two passes read it once
        ds = ds[[it for it in ds if it not in (*DERIVED, "failures", "k1")]].compute()
    plotly = _asset("plotly", "package_data/plotly.min.js")
    found = contents(ds, request.at, request.margin)
    render = partial(
        _template().render,
        title=re.sub(r"(-[0-9a-f]{12})?(\.zarr)?(\.zip|\.nc)?$", "", name, count=1),
        summary=_summary(ds, bool(request.selection)),
        contents=found,
        origin=provenance(ds, name, request),
        style=_asset(__package__, "report.css"),
        script=_asset(__package__, "explorer.js"),
        plotly=plotly,
    )
    room = MOST_BYTES - len((render(explorer=None) + plotly).encode(errors="replace"))
    return render(explorer=explorer_data(ds, found.points, request.at, room)).encode(
        errors="replace"
    )


def _beside(store: str) -> Path:
    """Name the page after the store: beside it, or in the working folder if it is in a bucket."""
    path, storage = Path(store).expanduser(), locate(store)
    if not isinstance(storage, Folder):
        path = Path(storage.name)
    elif path.name in ("", ".."):
        path = storage.path
    return path.with_name(re.sub(r"(\.zarr)?(\.zip|\.nc)?$", ".html", path.name, count=1))


def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "ensure_ascii": False}
    return environment.from_string(_asset(__package__, "report.html"))


def _summary(ds: xr.Dataset, selected: bool) -> str:
    count = point_count(ds)
    source = f"{'selected ' * selected}from a {ds.attrs['design']}"
    return f"{count:,} lease{'s' * (count != 1)} {source}, by the {ds.attrs['solver']} solver."

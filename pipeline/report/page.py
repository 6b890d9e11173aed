"""Puts the report together and writes it."""

import os
import re
from contextlib import AbstractContextManager, nullcontext
from importlib import resources
from pathlib import Path

import dask
import dask.threaded
import jinja2
import xarray as xr
from dask.system import CPU_COUNT

from leasepm_core import InputError

from ..analysis.base import Point, base_point
from ..analysis.comparison.winners import MARGIN
from ..analysis.consistency import check_results
from ..analysis.layout import check_sweep
from ..engine.threads import active_engine
from ..files.paths import PathLike, check_output, protecting_inputs
from ..files.writing import replacing
from ..store.location import locate
from ..store.reading import open_sweep
from ..store.storage import Folder
from ..text.money import with_currency
from ..text.progress import progress
from ..text.symbols import typeset
from ..variables import DERIVED
from .answers import first_screen
from .explorer import compressed, explorer_data
from .provenance import Request, provenance
from .rendering import rendering_figures
from .sections import CONTENTS_STEPS, contents, early_figures
from .survey import fits_in_memory, survey

_QUOTED_ATTRIBUTES = ("design", "solver", "complete", "config", "fingerprint", "versions")
_UNUSED_RESULTS = (*DERIVED, "failures", "k1")
_STORE_SUFFIX = r"(\.zarr)?(\.zip|\.nc)?$"


@protecting_inputs()
def write_report(
    source: xr.Dataset | PathLike,
    path: PathLike | None = None,
    *,
    at: Point | None = None,
    margin: float = MARGIN,
    currency: str | None = None,
) -> Path:
    """Write the report of a sweep, as one HTML file that works offline.

    Parameters
    ----------
    source : xarray.Dataset, str or path
        A sweep, a selection of one, or a store.
    path : str or path, optional
        The file to write, ending in .html. An older one is replaced. A store's report goes beside
        it by default; a dataset's needs a path.
    at : mapping of str to float, optional
        Values that move the base point, in the parameters' own units.
    margin : float, default 0.01
        The share by which a policy may cost more than Policy 1 and still count as close.
    currency : str, optional
        A code such as "EUR" with which to label the amounts. Nothing is converted. By default,
        the sweep's own, or else $.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import tempfile
    >>> import leasepm
    >>> from leasepm.report import write_report
    >>> ds = leasepm.sweep({"a": [50, 100]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(ds, f"{folder}/prices.html", currency="EUR").name
    'prices.html'
    """
    if isinstance(source, str | os.PathLike):
        ds, store = open_sweep(source), os.fspath(source)
    else:
        check_sweep(source)
        ds, store = source, None
    return write_page(with_currency(ds, currency), Request(store, (), at or {}, margin), path)


def write_page(ds: xr.Dataset, request: Request, path: PathLike | None) -> Path:
    """Write the report of the points `ds`, whole or not at all."""
    if lost := [name for name in _QUOTED_ATTRIBUTES if name not in ds.attrs]:
        raise InputError(
            f"the dataset has lost its attribute '{lost[0]}', which the report quotes."
            " Use the sweep itself, or a selection of it."
        )
    if path is None:
        if request.store is None:
            raise InputError("the report of a dataset needs a path, such as 'report.html'.")
        path = _beside(request.store)
    target = check_output("path", path, (".html", ".htm"), [ds, request.store])
    base_point(ds, request.at)  # refuses a bad point before any work is done
    name = locate(request.store).name if request.store else f"{target.stem}.zarr"
    with replacing(target) as scratch, _local_threads_by_default():
        scratch.write_bytes(_page(ds, name, request).encode(errors="replace"))
    return target


def _page(ds: xr.Dataset, name: str, request: Request) -> str:
    with rendering_figures(in_parallel=CPU_COUNT > 1) as renderer:
        if fits_in_memory(ds):
            ds = ds.drop_vars(_UNUSED_RESULTS, errors="ignore").compute()
        check_results(ds)
        early = early_figures(renderer, ds, request.at)
        surveyed = survey(ds, request.at, request.margin)
        with progress("Writing the report", CONTENTS_STEPS + 2, unit="parts") as advance:
            below = contents(renderer, surveyed, early, request.at, advance)
            screen = first_screen(surveyed, request.selection)
            explorer = explorer_data(ds, surveyed.points, surveyed.on_grid)
            plotly = compressed(_asset("plotly", "package_data/plotly.min.js")) if explorer else ""
            template = _template()
            advance(1)
            renderer.finish()
            advance(1)
    return template.render(
        title=re.sub(f"(-[0-9a-f]{{12}})?{_STORE_SUFFIX}", "", name, count=1),
        screen=screen,
        contents=below,
        explorer=explorer,
        origin=provenance(ds, name, request),
        style=_asset(__package__, "report.css").decode(),
        script=_asset(__package__, "explorer.js").decode(),
        plotly=plotly,
    )


def _local_threads_by_default() -> AbstractContextManager[object]:
    """Name the scheduler that Dask would choose. It would import `distributed` to find out."""
    if active_engine() or dask.config.get("scheduler", None):
        return nullcontext()
    return dask.config.set(scheduler=dask.threaded.get)


def _beside(store: str) -> Path:
    """Name the page after the store: beside it, or in the working folder if it is in a bucket."""
    path, storage = Path(store).expanduser(), locate(store)
    if not isinstance(storage, Folder):
        path = Path(storage.name)
    elif path.name in ("", ".."):
        path = storage.path
    return path.with_name(re.sub(_STORE_SUFFIX, ".html", path.name, count=1))


def _asset(package: str, name: str) -> bytes:
    return resources.files(package).joinpath(name).read_bytes()


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "ensure_ascii": False}
    environment.filters["typeset"] = typeset
    return environment.from_string(_asset(__package__, "report.html").decode())

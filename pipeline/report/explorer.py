"""The data behind the slice explorer: the store's own numbers, thinned to fit the page."""

import base64
import zlib
from typing import TypedDict

import numpy as np
import xarray as xr

from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICIES

from ..analysis.base import Point
from ..analysis.blockwise import Steps, gather
from ..analysis.comparison.winners import regime_codes, regime_fields
from ..analysis.layout import is_grid, point_count, varied
from ..analysis.outputs import fields
from ..analysis.slices import thinning
from ..plots import style
from ..regimes import REGIMES, TIE
from ..study.fit_record import DOUBTS, OLDEST_AGE
from ..text.money import currency_of
from ..text.symbols import typeset, with_meaning
from ..variables import CONTEST, COSTS, RATIOS, output_named, parameters_in, results_in

MAX_POINTS = 120_000
MAX_AXIS_VALUES = 1000
MAX_CASES = 3000
MAX_LABELS = 4
MAX_LABEL_LENGTH = 60


class Packed(TypedDict):
    """An array for explorer.js, without the loss of a bit."""

    type: str
    bytes: str
    """The first bytes of all values, then the second bytes and so on, as `compressed` gives them.

    In that order the signs and exponents lie together, and compress well.
    """


def gather_points(ds: xr.Dataset, on_grid: Point) -> Steps[xr.Dataset]:
    """Load the points that the explorer shows, which include the base point of a grid."""
    if is_grid(ds):
        picks = thinning(ds, MAX_POINTS, MAX_AXIS_VALUES, on_grid)
    else:
        picks = thinning(ds, MAX_CASES, MAX_CASES, on_grid)
    stored = list(_stored_quantities(ds))
    data = fields(ds, stored).assign(regime_fields(ds))
    arrays = yield from gather(data, picks)
    arrays["regime"] = regime_codes(arrays)
    variables = {name: (data["J1"].dims, arrays[name]) for name in (*stored, "regime")}
    coords = data.coords.to_dataset().isel(picks).compute().coords
    return xr.Dataset(variables, coords, ds.attrs)


def explorer_data(ds: xr.Dataset, points: xr.Dataset, on_grid: Point) -> dict[str, object] | None:
    """Return what explorer.js needs to show the `points` of `ds`, or None if nothing varies."""
    names = varied(ds)
    if not names:
        return None
    ratios = {name: _described(name) for name in RATIOS}
    quantities = {**ratios, "regime": "Regime", **_stored_quantities(ds)}
    return {
        "ratios": {name: [COSTS[policy] for policy in pair] for name, pair in RATIOS.items()},
        "contest": CONTEST,
        "tie": TIE,
        "isGrid": is_grid(ds),
        "thinning": _thinning(ds, points),
        "parameters": [_parameter(points, name, on_grid[name]) for name in names],
        "quantities": [(name, typeset(label)) for name, label in quantities.items()],
        "arrays": {name: _packed(array.values) for name, array in points.items()},
        "labels": [] if is_grid(ds) else list(labels_of_cases(points).items()),
        "regimes": [
            {"label": label, "colour": colour}
            for label, colour in zip(REGIMES.values(), style.REGIME_COLOURS, strict=True)
        ],
        "diverging": style.DIVERGING_STOPS,
    }


def labels_of_cases(ds: xr.Dataset) -> dict[str, list[str]]:
    """Return the case numbers and the first few of a table's own columns, as short texts."""
    reserved = (*parameters_in(ds), "case", "policy", OLDEST_AGE, DOUBTS)
    columns = [name for name in ds.coords if name not in reserved and ds[name].dims == ("case",)]
    names = ["case", *columns[:MAX_LABELS]]
    return {_short(name): [_short(value) for value in ds[name].values] for name in names}


def compressed(content: bytes) -> str:
    """Return bytes as text that a browser can unpack by itself: deflated, and then in base 64."""
    # Higher levels save a tenth of the size, and take three times as long.
    return base64.b64encode(zlib.compress(content, level=2)).decode()


def _stored_quantities(ds: xr.Dataset) -> dict[str, str]:
    """Return the labels of the outputs that the page holds. It computes the ratios from them."""
    sign = currency_of(ds).sign
    labels = {
        **{name: f"{_described(name)} ({sign})" for name in COSTS.values()},
        **{f"T_{policy}": f"T of Policy {policy}, best interval (year)" for policy in (2, 3)},
        **{f"k_{policy}": f"k of Policy {policy}, number of PM actions" for policy in POLICIES},
    }
    if "opening" in results_in(ds):
        for policy in POLICIES:
            labels[f"opening_{policy}"] = f"Opening action of Policy {policy}, 1 if PM at the start"
    return labels


def _described(output: str) -> str:
    return f"{output_named(output).symbol}, {output_named(output).description}"


def _short(value: object) -> str:
    text = str(value)
    return text if len(text) <= MAX_LABEL_LENGTH else text[: MAX_LABEL_LENGTH - 1] + "…"


def _parameter(points: xr.Dataset, name: str, base: float) -> dict[str, object]:
    spec, values = PARAMETERS[name], points[name].values
    units = currency_of(points).unit(spec.units) if spec.is_money else spec.units
    unit = "" if units == "1" else f" ({units})"
    return {
        "name": name,
        "symbol": typeset(name),
        "unit": unit,
        "label": typeset(with_meaning(name) + unit),
        "values": _packed(values),
        "start": int((values == base).argmax()),
    }


def _packed(values: np.ndarray) -> Packed:
    integer = "int8" if values.itemsize == 1 else "int32"
    kind = "float64" if values.dtype.kind == "f" else integer
    flat = np.ascontiguousarray(values, np.dtype(kind).newbyteorder("<")).ravel()
    return Packed(
        type=kind, bytes=compressed(flat.view(np.uint8).reshape(flat.size, -1).T.tobytes())
    )


def _thinning(ds: xr.Dataset, points: xr.Dataset) -> str:
    if point_count(points) == point_count(ds):
        return ""
    if not is_grid(ds):
        return f"Thinned to fit this page: {point_count(points):,} of {point_count(ds):,} cases."
    kept = [
        f"{size:,} of the {ds.sizes[dim]:,} values of {dim}"
        for dim, size in points.sizes.items()
        if size < ds.sizes[dim]
    ]
    return typeset(f"The grid is thinned to fit this page: {', '.join(kept)}.")

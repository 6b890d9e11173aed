"""The data behind the slice explorer: the store's own numbers, thinned to fit the page."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core.lease import PARAMETERS

from ..analysis.base import Point, base_point
from ..analysis.blockwise import Steps, gather
from ..analysis.comparison.winners import regime_codes, regime_fields
from ..analysis.layout import is_grid, point_count, varied
from ..analysis.outputs import fields
from ..analysis.slices import nearest_on_grid, thinned, thinning
from ..plots import style
from ..regimes import REGIMES
from ..text.symbols import typeset
from ..variables import CONTEST, COSTS, RATIOS, output_named

MOST_POINTS = 120_000
BYTES_PER_POINT = (5 * 8 + 3 * 4 + 1) * 4 / 3  # J and T, k, and the regime, in base 64
MOST_AXIS_VALUES = 1000
MOST_CASES = 3000
MOST_LABELS, LONGEST_LABEL = 4, 60

_STORED = {
    **{
        name: f"{output_named(name).symbol}, {output_named(name).description} ($)"
        for name in COSTS.values()
    },
    **{f"T_{policy}": f"T of Policy {policy}, best interval (year)" for policy in (2, 3)},
    **{f"k_{policy}": f"k of Policy {policy}, number of PM actions" for policy in (1, 2, 3)},
}


def _limits(ds: xr.Dataset, most: int) -> tuple[int, int]:
    return (min(most, MOST_POINTS), MOST_AXIS_VALUES) if is_grid(ds) else (MOST_CASES, MOST_CASES)


def gather_points(ds: xr.Dataset, at: Point | None) -> Steps[xr.Dataset]:
    """Load the most points that the explorer could show."""
    picks = thinning(ds, *_limits(ds, MOST_POINTS), nearest_on_grid(ds, base_point(ds, at)))
    data = fields(ds, _STORED).assign(regime_fields(ds))
    arrays = yield from gather(data, picks)
    arrays["regime"] = regime_codes(arrays)
    variables = {name: (data["J1"].dims, arrays[name]) for name in (*_STORED, "regime")}
    return xr.Dataset(variables, data.coords.to_dataset().isel(picks).compute().coords)


def explorer_data(
    ds: xr.Dataset, points: xr.Dataset, at: Point | None, room: int
) -> dict[str, Any] | None:
    """Return what explorer.js needs, in about `room` bytes at most, or None if nothing varies."""
    if not (names := varied(ds)):
        return None
    point = nearest_on_grid(ds, base_point(ds, at))
    part = thinned(points, *_limits(ds, int(room / BYTES_PER_POINT)), keep=point)
    data = {name: array.values for name, array in part.items()}
    ratios = {
        name: f"{output_named(name).symbol}, {output_named(name).description}" for name in RATIOS
    }
    return {
        "ratios": {name: [COSTS[policy] for policy in pair] for name, pair in RATIOS.items()},
        "contest": CONTEST,
        "isGrid": is_grid(ds),
        "thinning": _thinning(ds, part),
        "parameters": [_parameter(part, name, point[name]) for name in names],
        "quantities": [
            (n, typeset(it)) for n, it in {**ratios, "regime": "Regime", **_STORED}.items()
        ],
        "arrays": {name: _packed(values) for name, values in data.items()},
        "labels": [] if is_grid(ds) else list(labels_of_cases(part).items()),
        "regimes": list(zip(REGIMES.values(), style.REGIME_COLOURS, strict=True)),
        "diverging": style.DIVERGING_STOPS,
    }


def labels_of_cases(ds: xr.Dataset) -> dict[str, list[str]]:
    """Return the case numbers and the first few of a table's own columns, as short texts."""
    own = [name for name in ds.coords if name not in (*PARAMETERS, "case", "policy")]
    names = ["case", *(name for name in own if ds[name].dims == ("case",))][: MOST_LABELS + 1]
    return {_short(name): [_short(value) for value in ds[name].values] for name in names}


def _short(value: object) -> str:
    text = str(value)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def _parameter(part: xr.Dataset, name: str, base: float) -> dict[str, Any]:
    spec, values = PARAMETERS[name], part[name].values
    unit = "" if spec.units == "1" else f" ({spec.units})"
    return {
        "name": name,
        "unit": unit,
        "label": typeset(f"{name}, {spec.long_name}{unit}"),
        "values": _packed(values),
        "start": int((values == base).argmax()),
    }


def _packed(values: Any) -> list[str]:
    """Return an array's JavaScript type and its bytes, so that not a bit is lost."""
    kind = "float64" if values.dtype.kind == "f" else "int8" if values.itemsize == 1 else "int32"
    content = np.ascontiguousarray(values, np.dtype(kind).newbyteorder("<")).tobytes()
    return [kind, base64.b64encode(content).decode()]


def _thinning(ds: xr.Dataset, part: xr.Dataset) -> str:
    if point_count(part) == point_count(ds):
        return ""
    if not is_grid(ds):
        return f"Thinned to fit this page: {point_count(part):,} of {point_count(ds):,} cases."
    kept = [
        f"{size:,} of the {ds.sizes[dim]:,} values of {dim}"
        for dim, size in part.sizes.items()
        if size < ds.sizes[dim]
    ]
    return f"The grid is thinned to fit this page: {', '.join(kept)}."

"""The scenarios that `plan` and `fleet` rest on: a selection of a sweep, with its weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from leasepm_core.lease import Floats

from ..analysis.layout import check_sweep, point_sizes
from ..analysis.outputs import fields
from ..analysis.selection import select
from ..sources import Leases
from ..study.fit_record import DOUBT_TEXTS, DOUBTS, OLDEST_AGE
from ..tables.headers import plain
from ..variables import parameters_of
from .spread import percentiles
from .weights import Weights, label_columns, reject_zero_weights, weights_of

Selection = Mapping[str, ArrayLike] | Sequence[str]

_WEIGHT = "weight of the scenario"  # a coordinate, so that a selection takes the weights along


@dataclass(frozen=True)
class ChosenScenarios:
    """The selected points of a source."""

    source: Leases
    dataset: xr.Dataset
    weights: xr.DataArray | None
    selection: list[str]
    """What was selected, as in ``["L=5"]``."""

    @classmethod
    def of(
        cls, source: Leases, sel: Selection, weights: Weights, decimal: str | None
    ) -> "ChosenScenarios":
        ds = source.dataset
        check_sweep(ds)
        if isinstance(sel, Mapping):
            texts = [f"{name}={','.join(map(str, np.ravel(sel[name])))}" for name in sel]
        else:
            texts = [sel] if isinstance(sel, str) else list(sel)
        weights = weights_of(ds, weights, decimal)
        if weights is None:
            return cls(source, select(ds, sel), None, texts)
        ds = select(ds.assign_coords({_WEIGHT: weights.variable}), sel)
        weights = xr.DataArray(ds[_WEIGHT].variable)
        reject_zero_weights(weights)
        return cls(source, ds.drop_vars(_WEIGHT), weights, texts)

    def labels(self) -> dict[str, xr.DataArray]:
        """Return the table's other columns, but those of the weights and of a fit's record."""
        weight_column = None if self.weights is None else self.weights.attrs.get("column")
        return {
            title: label
            for title, label in label_columns(self.dataset).items()
            if title not in (weight_column, OLDEST_AGE, DOUBTS) and plain(title) != "currency"
        }

    def unused_columns(self) -> list[str]:
        """Return the headers of the labels that no selection names."""
        selected = {text.partition("=")[0].strip() for text in self.selection}
        unused = [title for title, label in self.labels().items() if label.name not in selected]
        return [*unused, "L1"] if self.source.origins["L1"] == "column" else unused

    def source_notes(self) -> list[str]:
        """Return the source's notes without a fit's doubts, which depend on the selection."""
        return [note for note in self.source.notes if note not in DOUBT_TEXTS.values()]

    def greatest_age(self) -> float:
        """Return the greatest age at the start of the lease, in years."""
        return float(self.dataset["age"].max()) if "age" in parameters_of(self.dataset) else 0.0

    def middle(self) -> dict[str, float]:
        """Return the median of each parameter that a plan depends on."""
        ds = self.dataset
        weights = fields(ds, ["J1"])["J1"].notnull().variable
        if self.weights is not None:
            weights = weights * self.weights.variable
        dims = list(point_sizes(ds))
        along = xr.Dataset(
            {f"along {dim}": weights.sum([other for other in dims if other != dim]) for dim in dims}
        ).compute()
        middle = {}
        for name in parameters_of(ds):
            values = ds[name]
            if values.dims:
                middle[name] = median(values.values, along[f"along {values.dims[0]}"].values)
            else:
                middle[name] = float(values)
        return middle


def median(values: Floats, weights: Floats) -> float:
    """Return the weighted median. If the weight splits evenly at two values, it is their mean.

    >>> betas = np.array([2.0, 4.0])
    >>> median(betas, np.array([1, 1])), median(betas, np.array([0.9, 0.1]))
    (3.0, 2.0)
    """
    from_below, from_above = percentiles(values, weights, 50), -percentiles(-values, weights, 50)
    return float((from_below + from_above) / 2)

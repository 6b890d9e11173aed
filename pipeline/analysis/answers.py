"""Whole answers, as the commands give them: the result, its numbers for JSON, and its text."""

from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from leasepm_core import InputError

from ..text.formatting import counted, paragraph, percent, settings, table
from ..variables import CONTEST, COSTS
from . import findings, tables
from .base import Point, base_point
from .blockwise import loaded
from .comparison.crossings import break_even, break_even_summary
from .comparison.decision_rules import rules
from .comparison.first_period import best_L1, best_L1_summary
from .comparison.winners import MARGIN, regime_summary, regimes
from .layout import is_table, point_count
from .local import elasticities, tornado
from .profiles import main_effects
from .provenance import notes_of
from .sobol.indices import sensitivity

MAX_ROWS = 60
MAX_SETTINGS_KEPT = 2**21
"""Up to this many, break-even values that were solved for are kept, rather than solved again."""
_NO_VALUE = "A dash: L1 > L, a value that is not valid, or a lease beyond the solver's limits."


class Answer(NamedTuple):
    """An analysis in three forms."""

    result: xr.Dataset
    """The result at every setting, as it can be exported."""
    numbers: dict[str, object]
    paragraphs: list[str]

    @property
    def text(self) -> str:
        """Return the paragraphs as one text for a terminal."""
        return "\n\n".join(self.paragraphs)


def of_indices(ds: xr.Dataset, of: Iterable[str] | None = None, log: bool = False) -> Answer:
    """Answer with the Sobol indices of `sensitivity`."""
    indices = sensitivity(ds, of, log=log)
    paragraphs = [
        f"Sobol indices: shares of each output's variance.\n{paragraph(indices.attrs['method'])}"
    ]
    if "ST" in indices:
        paragraphs.append(
            "Total, with interactions (ST)\n" + table(tables.index_rows(indices, "ST"))
        )
    paragraphs.append("Alone (S1)\n" + table(tables.index_rows(indices, "S1")))
    if "S2" in indices and indices.sizes["parameter"] > 1:
        paragraphs.append("Strongest interactions (S2)\n" + table(tables.pair_rows(indices)))
    if notes := tables.notes(indices):
        paragraphs.append("\n".join(map(paragraph, notes)))
    numbers = {"method": indices.attrs["method"], **_by_name(indices)}
    return _answer(indices, numbers, paragraphs, indices.attrs)


def of_main_effects(ds: xr.Dataset, of: Iterable[str] | None = None) -> Answer:
    """Answer with `main_effects`. The result has a variable such as `mean_by_beta` for each."""
    effects = main_effects(ds, of)
    if not effects:
        raise InputError("main effects need a parameter that varies, and this is a single point.")
    numbers: dict[str, object] = {}
    paragraphs = ["Mean ±standard deviation over the other parameters, of the points with a value."]
    curves: dict[str, xr.DataArray] = {}
    for name, effect in effects.items():
        numbers[name] = {"values": effect[name].values, **_by_name(effect)}
        paragraphs.append(table(tables.effect_rows(name, effect)))
        curves |= {f"{key}_by_{name}": curve for key, curve in effect.items()}
    return _answer(xr.Dataset(curves), numbers, paragraphs, next(iter(effects.values())).attrs)


def of_elasticities(ds: xr.Dataset, at: Point | None = None) -> Answer:
    """Answer with `elasticities`."""
    local = elasticities(ds, at)
    paragraphs = [
        "Elasticities of the exact optima: per cent of the output per per cent of the parameter.",
        table(tables.elasticity_rows(local)),
    ]
    if local["kink"].any():
        paragraphs.append("At a kink: for a fall | for a rise.")
    if local["value"].isnull().any():
        paragraphs.append(_NO_VALUE)
    paragraphs += map(paragraph, findings.unmoved(local))
    return _answer(local, _by_name(local), paragraphs, local.attrs)


def of_tornado(ds: xr.Dataset, at: Point | None = None, swing: float | None = None) -> Answer:
    """Answer with `tornado`."""
    swings, point = tornado(ds, at, swing), base_point(ds, at)
    paragraphs = [
        f"Each parameter alone at {swings.attrs['ends']}, from\n{settings(point, point)}.",
        table(tables.tornado_rows(swings)),
    ]
    if swings["result"].isnull().any():
        paragraphs.append(_NO_VALUE)
    numbers = {"ends": swings.attrs["ends"], **_by_name(swings), "base": point}
    return _answer(swings, numbers, paragraphs, swings.attrs)


def of_contest(ds: xr.Dataset, margin: float = MARGIN) -> Answer:
    """Answer with `regime_summary`. The result is that of `regimes`."""
    summary = regime_summary(ds, margin)
    numbers = {
        "regimes": _by_row(summary[["points", "share", "mean_gap", "max_gap"]]),
        "margin": margin,
        "within_margin": summary["within_margin"].to_series().to_dict(),
    }
    sentences = findings.closeness(summary)
    if not is_table(ds):  # there the parameters move together
        sentences += findings.where_policy_3_wins(summary)
    paragraphs = [table(tables.regime_rows(summary)), *map(paragraph, sentences)]
    return _answer(regimes(ds, margin), numbers, paragraphs, summary.attrs)


def of_rules(ds: xr.Dataset) -> Answer:
    """Answer with `rules`."""
    rows = rules(ds)
    total = int(rows["points"].sum())
    accuracy = (rows["points"] * rows["purity"]).sum() / total
    conditions = rows["rule"].map(rows.attrs["conditions"])
    numbers = {
        "rules": rows.assign(share=rows["points"] / total, condition=conditions).to_dict("records"),
        "right": accuracy,
        "limits": rows.attrs["limits"],
    }
    closing = f"The rules are right at {percent(accuracy)} of the {counted(total, 'point')}."
    paragraphs = [
        table(tables.rule_rows(rows), left=2),
        paragraph(" ".join([closing, *findings.rule_notes(rows)])),
    ]
    return _answer(rows.rename_axis("row").to_xarray(), numbers, paragraphs, rows.attrs)


def of_best_L1(ds: xr.Dataset, reference: float | None = None) -> Answer:
    """Answer with `best_L1`."""
    best = best_L1(ds, reference)
    summary = best_L1_summary(best)
    formats = {"L1": "number", "J": COSTS[3], "gain": "percent", "saving": "percent"}
    return _with_settings(best, summary, findings.first_period(summary), formats)


def of_break_even(
    ds: xr.Dataset,
    along: str,
    output: str = CONTEST,
    level: float | None = None,
    *,
    refine: bool = False,
) -> Answer:
    """Answer with `break_even`."""
    crossings = break_even(ds, along, output, level, refine=refine)
    if refine and point_count(crossings) <= MAX_SETTINGS_KEPT:
        crossings = loaded(crossings)
    summary = break_even_summary(crossings)
    formats = dict.fromkeys(map(str, crossings.data_vars), "number")
    return _with_settings(crossings, summary, findings.crossings(summary), formats)


def _with_settings(
    result: xr.Dataset, summary: xr.Dataset, sentences: list[str], formats: dict[str, str]
) -> Answer:
    """Follow the summary with a row for each setting, if the settings are few."""
    numbers, paragraphs = summary.attrs | _by_row(summary), [*map(paragraph, sentences)]
    if point_count(result) <= MAX_ROWS:
        flat = result.reset_coords(drop=True).compute()
        rows = flat.to_dataframe().reset_index() if flat.dims else flat.expand_dims("_").to_pandas()
        numbers["points"] = rows.to_dict("records")
        paragraphs.append(table(tables.setting_rows(flat, formats), left=0))
        paragraphs.append("\n".join(f"{name}: {flat[name].long_name}" for name in formats))
    return _answer(result, numbers, paragraphs, summary.attrs)


def _answer(
    result: xr.Dataset,
    numbers: Mapping[str, object],
    paragraphs: list[str],
    attributes: Mapping[Hashable, object],
) -> Answer:
    """Add the currency and the notes among a result's `attributes` to its numbers and its text."""
    numbers, notes = dict(numbers), notes_of(attributes)
    if "currency" in attributes:
        numbers["currency"] = attributes["currency"]
    if notes:
        numbers["notes"] = notes
    return Answer(result, numbers, [*paragraphs, *map(paragraph, notes)])


def _by_name(result: xr.Dataset) -> dict[str, object]:
    """Return each variable as mappings, by output and then by parameter; curves stay lists."""
    return {str(name): _nested(array) for name, array in result.items()}


def _nested(array: xr.DataArray) -> np.ndarray | dict[str, object]:
    if not array.dims or array[array.dims[0]].dtype.kind == "f":
        return array.values
    labels = array[array.dims[0]].values
    return {str(label): _nested(array[position]) for position, label in enumerate(labels)}


def _by_row(summary: xr.Dataset) -> dict[str, object]:
    rows = summary.reset_coords(drop=True).to_pandas().to_dict("index")
    return {str(label): row for label, row in rows.items()}

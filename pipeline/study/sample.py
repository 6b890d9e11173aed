"""A sampled design: Saltelli's scheme on a scrambled Sobol sequence.

Each of the n base rows holds two independent points, A and B, of the d sampled parameters. It
gives 2d + 2 cases: A, then A with each parameter in turn from B, then B with each in turn from
A, then B. That is what the estimators of first-order, total and pairwise indices need.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import Floats, in_use, is_valid, validation_message

from ..text.parsing import check_keys, parse_count, parse_number
from .axes import normal_form, parse_axis
from .config import Config
from .design import Coordinate, Identity, digest, with_nominal
from .regions import Region

MAX_CASES = 10**8
_BITS = 30
_HALF_CELL = 0.5 ** (_BITS + 1)  # keeps draws off 0, where many distributions end

Distribution = dict[str, Any]
"""A range as `start` and `stop`, or the name of a distribution as `dist`, with its arguments."""


@dataclass
class Sample:
    """`written` holds a number for each fixed parameter, and a mapping for each sampled one."""

    written: Config
    n: int
    seed: int
    cases: range
    kind = "sample"

    @classmethod
    def parse(cls, grid: Mapping[str, object], n: object = 4096, seed: object = 0) -> "Sample":
        """Build a sample from a config's `grid` section and the keys of its `design` section."""
        forms = {name: _parse_input(name, value) for name, value in grid.items()}
        written = in_use(with_nominal(forms))
        n, seed = parse_count("design.n", n, 2), parse_count("design.seed", seed, 0)
        if n & (n - 1):
            above = 2 ** n.bit_length()
            raise InputError(
                f"design.n = {n} is not a power of two, which a Sobol sequence needs to be"
                f" balanced. Use {above // 2} or {above}."
            )
        sampled = sum(isinstance(form, dict) for form in written.values())
        if not sampled:
            raise InputError("design=sobol has nothing to sample: give a parameter a range.")
        if (cases := n * (2 * sampled + 2)) > MAX_CASES:
            raise InputError(
                f"design.n = {n} makes {cases:,} cases for {sampled} parameters, and the limit"
                f" is {MAX_CASES:,}. Use a smaller design.n."
            )
        return cls(written, n, seed, range(cases))

    @property
    def sampled(self) -> list[str]:
        return [name for name, form in self.written.items() if isinstance(form, dict)]

    @property
    def sizes(self) -> dict[str, int]:
        return {"case": len(self.cases)}

    def coordinates(self) -> dict[str, Coordinate]:
        fixed = {name: Coordinate((), np.array(form)) for name, form in self.written.items()}
        drawn = dict.fromkeys(self.sampled, Coordinate(("case",), None))
        return {"case": Coordinate(("case",), None, "number of the case")} | fixed | drawn

    def part(self, region: Region) -> "Sample":
        return replace(self, cases=self.cases[region[0]])

    def lease(self) -> Lease:
        d = len(self.sampled)
        cases_per_row = 2 * d + 2
        first_row, skip = divmod(self.cases.start, cases_per_row)
        last_row = (self.cases.stop - 1) // cases_per_row
        unit = self._base_rows(first_row, last_row + 1 - first_row)
        from_b = np.vstack([np.zeros(d), np.eye(d), 1 - np.eye(d), np.ones(d)]).astype(int)
        drawn = {}
        for i, name in enumerate(self.sampled):
            pair = _quantiles(self.written[name], unit[:, [i, d + i]])
            drawn[name] = pair[:, from_b[:, i]].ravel()[skip : skip + len(self.cases)]
        return Lease(**self.written | drawn)

    def _base_rows(self, first: int, count: int) -> Floats:
        sequence = stats.qmc.Sobol(2 * len(self.sampled), bits=_BITS, rng=self.seed)
        if first:
            return sequence.fast_forward(first).random(count) + _HALF_CELL
        return sequence.random_base2((count - 1).bit_length())[:count] + _HALF_CELL

    def config(self) -> Config:
        return {"grid": self.written, "design": {"name": "sobol", "n": self.n, "seed": self.seed}}

    def identity(self) -> Identity:
        # The sequence is in it because another SciPy may scramble the same seed differently.
        sequence = digest(self._base_rows(0, 16))
        return self.written | {"design.n": self.n, "design.seed": self.seed, "sequence": sequence}


def _parse_input(name: str, written: object) -> float | Distribution:
    key = f"grid.{name}"
    if isinstance(written, Mapping) and "dist" in written:
        return _parse_distribution(name, written)
    if isinstance(written, str) and written.strip().startswith("range"):
        raise InputError(f"{key}: range() leaves out its stop. Write [low, high] to draw between.")
    form = normal_form(key, written)
    if isinstance(form, list) and len(form) > 2:
        raise InputError(
            f"{key} lists {len(form)} values, but design=sobol draws from ranges. Write"
            f" {{start: {min(form):g}, stop: {max(form):g}}} to draw between them."
        )
    ends = parse_axis(name, [form["start"], form["stop"]] if isinstance(form, dict) else form)
    if ends.size == 1:
        return ends.item()
    if np.isinf(ends[1]):
        raise InputError(f"{key} reaches inf, so it is no range to draw from. Give a finite end.")
    log = {"log": True} if isinstance(form, dict) and form.get("log") else {}
    return {"start": ends[0].item(), "stop": ends[1].item(), **log}


def _parse_distribution(name: str, written: Mapping[str, object]) -> float | Distribution:
    key, family = f"grid.{name}", str(written["dist"])
    families = [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
    if family not in families:
        hint = did_you_mean(family, families)
        raise InputError(f"{key}.dist = {family} is no continuous scipy.stats distribution. {hint}")
    shapes = (getattr(stats, family).shapes or "").replace(",", " ").split()
    check_keys(written, ("dist", *shapes, "loc", "scale", "low", "high"), f"{key}.")
    if missing := [shape for shape in shapes if shape not in written]:
        raise InputError(f"{key}: the distribution {family} also needs {', '.join(missing)}.")
    form: Distribution = {"dist": family}
    form |= {k: parse_number(f"{key}.{k}", v) for k, v in written.items() if k != "dist"}
    if form.keys() & {"low", "high"} and not form.keys() & {"loc", "scale"}:
        if family == "uniform" and form.keys() >= {"low", "high"}:  # as NumPy spells it
            return _parse_input(name, [form["low"], form["high"]])
        raise InputError(
            f"{key}: low and high only cut a distribution off, and this {family} would lie at"
            " SciPy's loc 0 and scale 1. Give loc or scale."
        )
    with np.errstate(all="ignore"):
        extremes = _quantiles(form, np.array([_HALF_CELL, 1 - _HALF_CELL]))
    if not extremes[0] < extremes[1]:
        raise InputError(
            f"{key}: {family} has no range of values with these parameters. Check them against"
            f" scipy.stats.{family}, and that low is below high."
        )
    invalid = extremes[~is_valid(name, extremes)]
    if invalid.size:
        raise InputError(
            f"{key}: {family} can draw values that the model refuses."
            f" {validation_message(name, invalid[0])} Cut the distribution off with low or high."
        )
    return form


def _quantiles(form: Distribution, unit: Floats) -> Floats:
    if "dist" not in form:
        start, stop = form["start"], form["stop"]
        if form.get("log"):
            return start * np.float_power(stop / start, unit)
        return start + (stop - start) * unit
    arguments = {k: v for k, v in form.items() if k not in ("dist", "low", "high")}
    distribution = getattr(stats, form["dist"])(**arguments)
    low, high = form.get("low", -np.inf), form.get("high", np.inf)
    below, above = distribution.cdf([low, high])
    return np.clip(distribution.ppf(below + (above - below) * unit), low, high)

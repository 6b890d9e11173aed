"""What `leasepm.fit` returns: the fit of one log, or of each of its groups."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Estimate
from leasepm_core.lease import DEFAULTS, Floats

from ..study.fit_record import DOUBTS, GROUP_COLUMN, OLDEST_AGE, FitRecord
from ..text.formatting import listed, paragraph
from ..text.options import option
from ..text.parsing import parse_count
from . import doubts, text
from .estimates import Estimates
from .logs.failure_log import FailureLog

if TYPE_CHECKING:
    import pandas as pd

MAX_DRAWS = 1_000_000
DrawTable = dict[str, list[float | str]]
"""The cells of a file of draws, by the header of their column."""


class Fit(Estimates):
    """The estimates from a log, which print as ``leasepm fit`` shows them.

    Attributes
    ----------
    estimates : dict
        The plain power law's `beta` and `alpha` in years, with PM also `pm_efficiency`, and with
        repair times the Weibull's `m` and `phi` in days. Each has an `estimate`, `low` and `high`.
    checks : dict
        The p-values of `base_rate`, `unlike_units` and `lack_of_fit`, or NaN where there is no
        test. If one is below 0.01, it is in `failed_checks`, and `estimates` must not be priced
        alone.
    wider_estimates : dict
        The same for the model that the draws come from, with `base_rate` in failures a year and
        `unit_variance`.
    repair_shapes : dict
        The support for `weibull`, `lognormal`, `gamma` and `other` repair times.
    wear_out : bool
        Whether the whole interval of `beta` lies above 1.
    oldest : float
        The greatest age observed, in years.
    notes : list of str
        How the logs were read, and every doubt about the result.

    Examples
    --------
    >>> import leasepm
    >>> fit = leasepm.fit("examples/simulated_fleet.csv")
    >>> fit.wear_out, fit.failed_checks
    (True, [])
    """

    def __repr__(self) -> str:
        return text.describe(self)

    @property
    def notes(self) -> list[str]:
        """Return how the logs were read, and every doubt about the result."""
        notes = [*doubts.reading_notes(self), *doubts.cautions(self)]
        if self.failed_checks:
            return [text.warning(self.failed_checks), *doubts.findings(self), *notes]
        return notes

    def draws(self, count: int = 1000, seed: int = 0) -> "pd.DataFrame":
        """Draw scenarios for `plan` and `sweep` from the wider model's posterior.

        Parameters
        ----------
        count : int, default 1000
            How many scenarios to draw.
        seed : int, default 0
            The same seed gives the same draws.

        Returns
        -------
        pandas.DataFrame
            One equally likely scenario a row: `beta`, `alpha` in years and `base_rate` in failures
            a year; with PM also `pm_efficiency`; with repair times also `m`, `phi` in days and
            `repair_q`. Its `attrs` hold the oldest age observed and the fit's doubts, which `plan`
            repeats.

        Examples
        --------
        >>> import leasepm
        >>> list(leasepm.fit("examples/simulated_fleet.csv").draws(100))
        ['beta', 'alpha', 'pm_efficiency', 'base_rate']
        """
        import pandas as pd  # slow to import, and the command does without it

        frame = pd.DataFrame(self.draw_columns(*parse_draws(count, seed)))
        frame.attrs.update(doubts.fit_record(self).attributes)
        return frame

    def draw_table(self, count: int, seed: int) -> DrawTable:
        """Return the columns of the file of draws, which also hold the fit's record."""
        return _with_record(self.draw_columns(count, seed), doubts.fit_record(self))

    def as_dict(self) -> dict[str, object]:
        """Return every number, under the keys of ``leasepm fit --json``.

        Returns
        -------
        dict
            The counts, `estimates`, `checks`, `wider_estimates`, how the log was read, and `notes`.

        Examples
        --------
        >>> import leasepm
        >>> leasepm.fit("examples/simulated_fleet.csv").as_dict()["units"]
        40
        """
        return {
            **_counts(self.log),
            "repairs": self.repairs,
            "oldest_age": self.oldest,
            "confidence": self.confidence,
            "estimates": _with_units(self.estimates),
            "correlation": self.correlation,
            "failures_by_oldest_age": self.failures_by_oldest_age._asdict(),
            "trend_test": self.trend._asdict(),
            "wear_out": self.wear_out,
            "verdict": text.verdict(self),
            "checks": self.checks,
            "failed_checks": self.failed_checks,
            "wider_estimates": _with_units(self.wider_estimates),
            "repair_shape": text.favoured_repair_shape(self),
            "repair_shapes": self.repair_shapes,
            **self.log.reading,
            "notes": self.notes,
        }


@dataclass(frozen=True, repr=False)
class GroupedFit:
    """The fits of the groups of a log, which print as ``leasepm fit --by`` shows them.

    Attributes
    ----------
    by : str
        The header of the column of groups.
    groups : dict
        Each group's own `Fit`, by its name.
    estimates : dict
        Each group's `estimates`, by its name.
    checks : dict
        For each check, the least p-value of any group times the number of groups tested.
    notes : list of str
        How the logs were read, and every doubt about any group.

    Examples
    --------
    >>> import leasepm
    >>> fit = leasepm.fit("examples/simulated_models.csv", by="model")
    >>> list(fit.groups), fit.groups["compact"].failed_checks
    (['compact', 'heavy'], ['base_rate'])
    """

    by: str
    groups: dict[str, Fit]
    log: FailureLog
    reading_notes: list[str]

    def __repr__(self) -> str:
        failed = {name: None for fit in self.groups.values() for name in fit.failed_checks}
        failing = [repr(name) for name, fit in self.groups.items() if fit.failed_checks]
        blocks = []
        if failed:
            blocks.append(paragraph(text.warning(failed, f"The log of {listed(failing)}")))
        blocks.append(text.reading(self.log))
        if self.reading_notes:
            blocks.append(text.bullets(self.reading_notes))
        for name, fit in self.groups.items():
            title = f"{self.by} = {name}"
            blocks += [f"{title}\n{'=' * len(title)}\n{text.sample(fit)}", *text.results(fit, [])]
        return "\n\n".join(blocks)

    @property
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """Return each group's estimates of the plain power law."""
        return {name: fit.estimates for name, fit in self.groups.items()}

    @property
    def checks(self) -> dict[str, float]:
        """Return the p-values that any group fails each check, with Bonferroni's correction."""
        of_groups = [fit.checks for fit in self.groups.values()]
        combined = {}
        for name in of_groups[0]:
            tested = [checks[name] for checks in of_groups if not math.isnan(checks[name])]
            combined[name] = min(len(tested) * min(tested), 1.0) if tested else math.nan
        return combined

    @property
    def notes(self) -> list[str]:
        """Return how the logs were read, and every doubt about any group."""
        of_groups = [f"{name}: {note}" for name, fit in self.groups.items() for note in fit.notes]
        return [*self.reading_notes, *of_groups]

    def draws(self, count: int = 1000, seed: int = 0) -> "pd.DataFrame":
        """Draw scenarios for each group, as `Fit.draws` does.

        Parameters
        ----------
        count : int, default 1000
            How many scenarios to draw for each group.
        seed : int, default 0
            The same seed gives the same draws.

        Returns
        -------
        pandas.DataFrame
            The groups' draws one after another, with the column of groups first.

        Examples
        --------
        >>> import leasepm
        >>> draws = leasepm.fit("examples/simulated_models.csv", by="model").draws(100)
        >>> draws["model"].value_counts().to_dict()
        {'compact': 100, 'heavy': 100}
        """
        import pandas as pd  # slow to import, and the command does without it

        frame = pd.DataFrame(self.draw_table(*parse_draws(count, seed)))
        first_rows = frame.drop_duplicates(self.by).set_index(self.by)
        frame = frame.drop(columns=[OLDEST_AGE, DOUBTS])
        frame.attrs.update({name: first_rows[name].to_dict() for name in (OLDEST_AGE, DOUBTS)})
        frame.attrs[GROUP_COLUMN] = self.by
        return frame

    def draw_table(self, count: int, seed: int) -> DrawTable:
        """Return the columns of the file of draws, which also hold each group's record."""
        if count * len(self.groups) > MAX_DRAWS:
            raise InputError(
                f"{count:,} draws for each of {len(self.groups):,} groups are past the limit of"
                f" {MAX_DRAWS:,} in all. Ask for {MAX_DRAWS // len(self.groups):,} or fewer."
            )
        any_pm = any("pm_efficiency" in fit.estimates for fit in self.groups.values())
        table: DrawTable = {self.by: [name for name in self.groups for _ in range(count)]}
        for fit in self.groups.values():
            columns, record = fit.draw_columns(count, seed), doubts.fit_record(fit)
            if any_pm and "pm_efficiency" not in columns:
                columns["pm_efficiency"] = np.full(count, DEFAULTS["pm_efficiency"])
                keys = dict.fromkeys([*record.doubts, "unknown_pm_efficiency"])
                record = record._replace(doubts=tuple(keys))
            for name, cells in _with_record(columns, record).items():
                table.setdefault(name, []).extend(cells)
        return table

    def as_dict(self) -> dict[str, object]:
        """Return every number, under the keys of ``leasepm fit --by COLUMN --json``.

        Returns
        -------
        dict
            The counts of the whole log, `by`, `checks`, `notes`, and under `groups` what
            `Fit.as_dict` gives for each.

        Examples
        --------
        >>> import leasepm
        >>> list(leasepm.fit("examples/simulated_models.csv", by="model").as_dict()["groups"])
        ['compact', 'heavy']
        """
        return {
            **_counts(self.log),
            "by": self.by,
            "checks": self.checks,
            "groups": {name: fit.as_dict() for name, fit in self.groups.items()},
            **self.log.reading,
            "notes": self.notes,
        }


def parse_draws(count: int | str, seed: int | str, keyword: str = "count") -> tuple[int, int]:
    """Check the number of draws, which the user gave as the option `keyword`, and their seed."""
    number = parse_count(option(keyword).rstrip("="), count)
    if number > MAX_DRAWS:
        raise InputError(f"{option(keyword, number)} is past the limit of {MAX_DRAWS:,}.")
    return number, parse_count(option("seed").rstrip("="), seed, 0)


def _with_record(columns: Mapping[str, Floats], record: FitRecord) -> DrawTable:
    rows = len(columns["beta"])
    table: DrawTable = {name: values.tolist() for name, values in columns.items()}
    return table | {name: [value] * rows for name, value in record.attributes.items()}


def _counts(log: FailureLog) -> dict[str, int]:
    return {
        "units": log.ends.size,
        "units_without_failure": log.units_without_failure,
        "units_without_end": int((~log.has_end).sum()),
        "failures": log.times.size,
        "pm_actions": log.pm_times.size,
    }


def _with_units(estimates: Mapping[str, Estimate]) -> dict[str, dict[str, float | str]]:
    return {
        name: {**estimate._asdict(), "units": text.units_of(name)}
        for name, estimate in estimates.items()
    }

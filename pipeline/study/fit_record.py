"""What scenarios remember of the fit that they came from: the oldest age seen, and the doubts.

A file of draws holds the record in two columns, which a sweep keeps as labels. A data frame of
draws holds it in its `attrs`, so that its columns stay parameters. A study file holds it under
the key `fit`, and its sweep in two attributes.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from leasepm_core import InputError

from ..tables.headers import plain
from ..text.parsing import check_keys, parse_positive

if TYPE_CHECKING:
    import xarray as xr

OLDEST_AGE, DOUBTS = "fit_oldest_age", "fit_doubts"
"""The names of the two columns or attributes. The age is in years, and the doubts are keys of
`DOUBT_TEXTS` with spaces between them."""
GROUP_COLUMN = "fit_by"
"""The attribute of a data frame that names its column of groups. The other two then map each
group to its value."""
FAR_BEYOND = 1.5
"""A lease reaches well beyond the log if it ends at more than this multiple of the oldest age."""

DOUBT_TEXTS = {
    "lack_of_fit": (
        "The model does not fit the failure log: failures are not spread over age as it says. The"
        " true cost may lie well outside the quoted range."
    ),
    "power_law_only": (
        "These scenarios are the power law's alone, but the log shows a base rate or unlike units."
        " Do not price from them: use the fit's draws."
    ),
    "base_rate": ("The log shows random failures, which no PM prevents. The draws allow for them."),
    "unlike_units": (
        "The log's units differ from each other. Costs are those of an average unit, and a single"
        " unit may cost much more or less."
    ),
    "one_unit": "The log is of one unit, so the range leaves out how much other units differ.",
    "few_failures": "The log has few failures, so the range of costs rests partly on the prior.",
    "no_clear_wear": "The log shows no clear wear-out, so PM may prevent nothing.",
    "unknown_pm_efficiency": (
        "The log can't tell how much wear PM removes. Unless pm_efficiency is given or drawn, PM is"
        " taken to remove all of it."
    ),
    "open_ended": (
        "Some units had no end of observation and were ended at their last event. If they were"
        " watched for longer, wear-out is overstated."
    ),
    "few_repairs": "There were few repair times, so the penalty for late repairs is rough.",
    "long_repairs": (
        "The repair times have a longer tail than even a lognormal distribution. The penalty for"
        " late repairs is probably higher than quoted."
    ),
}

Source = TypeVar("Source")


class FitRecord(NamedTuple):
    """The oldest age that a fit's log covers, in years, and the keys of the fit's doubts."""

    oldest_age: float
    doubts: tuple[str, ...] = ()

    @classmethod
    def parse(cls, section: object) -> "FitRecord":
        """Read the section `fit` of a study file."""
        if not isinstance(section, Mapping) or "oldest_age" not in section:
            raise InputError(
                f"fit = {section!r:.80} is not valid. Write it as {{oldest_age: 5, doubts: []}}, or"
                " leave it out."
            )
        check_keys(section, cls._fields, "fit.")
        doubts = section.get("doubts") or ()
        words = doubts if isinstance(doubts, list | tuple) else str(doubts).split()
        return cls(parse_positive("fit.oldest_age", section["oldest_age"]), tuple(map(str, words)))

    @property
    def attributes(self) -> dict[str, float | str]:
        """Return the record as the attributes of a dataset or a data frame."""
        return {OLDEST_AGE: self.oldest_age, DOUBTS: " ".join(self.doubts) or "none"}

    def notes(self, final_age: float) -> list[str]:
        """Return the doubts in words, for a lease that ends at the age `final_age`, in years."""
        notes = [
            DOUBT_TEXTS.get(doubt, f"The fit had the doubt '{doubt}'.") for doubt in self.doubts
        ]
        if final_age > FAR_BEYOND * self.oldest_age:
            notes.insert(
                0,
                f"The lease runs to an age of {final_age:.3g} years, but the failure log ends at"
                f" {self.oldest_age:.3g} years. Beyond that age the failure rate is extrapolated,"
                " and the true cost may lie far outside the quoted range.",
            )
        return notes


def with_fit_columns(source: Source) -> Source:
    """Return a data frame of draws with its record as columns, and anything else as it is."""
    attributes = getattr(source, "attrs", {})
    if not hasattr(source, "iloc") or not hasattr(source, "assign") or OLDEST_AGE not in attributes:
        return source
    ages, doubts = attributes[OLDEST_AGE], attributes.get(DOUBTS, "none")
    if isinstance(ages, Mapping):
        groups = getattr(source, "get")(attributes[GROUP_COLUMN])  # noqa: B009
        if groups is not None and groups.isin(list(ages)).all():
            ages, doubts = groups.map(ages), groups.map(doubts)
        else:  # the groups can no longer be told apart, so every doubt holds for every row
            ages, doubts = min(ages.values()), " ".join(doubts.values())
    return source.assign(**{OLDEST_AGE: ages, DOUBTS: doubts})


def fit_record_of(ds: "xr.Dataset") -> FitRecord | None:
    """Return the record of the fits behind a sweep's scenarios, or None if they have none.

    Among several fits, it has the least of their oldest ages, and all of their doubts.
    """
    ages = [_years(text) for text in _recorded(ds, OLDEST_AGE)]
    words = " ".join(_recorded(ds, DOUBTS)).split()
    if not ages and not words:
        return None
    doubts = tuple(word for word in dict.fromkeys(words) if word != "none")
    return FitRecord(min(ages, default=math.inf), doubts)


def _recorded(ds: "xr.Dataset", name: str) -> list[str]:
    """Return the distinct texts of the label or the attribute `name`."""
    values = [ds.attrs[name]] if name in ds.attrs else []
    for key, coordinate in ds.coords.items():
        if plain(name) in (plain(str(key)), plain(str(coordinate.attrs.get("long_name")))):
            values += np.ravel(coordinate.values).tolist()
    return [text for text in dict.fromkeys(map(str, values)) if text.strip()]


def _years(text: str) -> float:
    """Read an age that a spreadsheet may have saved with a decimal comma."""
    return parse_positive(OLDEST_AGE, text.replace(",", "."))

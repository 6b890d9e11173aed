"""The wider model fitted to a fleet: its maximum, the checks of the power law, and its draws."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .fleet_likelihood import FleetLikelihood, FleetParameters, Point
from .fleet_maxima import Form, Maximum, Trend, maximise
from .fleet_prior import FormPosterior
from .history import History
from .lack_of_fit import MIN_FAILURES, lack_of_fit_p_value
from .sampling import Proposal, adapt, draw_from_models, model_probabilities

_NEGLIGIBLE = 9.0  # a form whose evidence is lower than the best by this logarithm is left out
_TIE = 1e-3  # a form must gain this much log-likelihood to be preferred to a simpler one


class Checks(NamedTuple):
    """The p-values of three checks. Each is NaN where the log allows no test."""

    base_rate: float
    """Small if failures come at random on top of wear."""
    unlike_units: float
    """Small if units differ by more than chance."""
    lack_of_fit: float
    """Small if not even the wider model describes how failures are spread over age."""


class FleetModel:
    """The wider model of a history. `typical_shape` is the plain power law's estimate."""

    def __init__(self, history: History, typical_shape: float) -> None:
        self.history = history
        self._likelihood = FleetLikelihood(history, typical_shape)
        self.can_compare_units = history.units_watched > 1
        unit_options = (False, True) if self.can_compare_units else (False,)
        forms = [Form(trend, unlike) for unlike in unit_options for trend in Trend]
        self._maxima = {form: maximise(self._likelihood, form) for form in forms}

    @cached_property
    def estimates(self) -> FleetParameters:
        """Return the maximum-likelihood values, as arrays of one value."""
        return self._likelihood.parameters(self._best(list(self._maxima)).point)

    @cached_property
    def checks(self) -> Checks:
        """Return the p-values. Each test allows for what the others look for."""
        power_laws = [form for form in self._maxima if form.trend is not Trend.WEAR_AND_BASE_RATE]
        gain = self._best(list(self._maxima)).log_likelihood - self._best(power_laws).log_likelihood
        return Checks(
            base_rate=_boundary_p_value(gain),
            unlike_units=self._unlike_units_p_value(),
            lack_of_fit=lack_of_fit_p_value(self.history, self.estimates),
        )

    @property
    def form_probabilities(self) -> dict[Form, float]:
        """Return the posterior probability of each form that is not negligible."""
        probabilities = model_probabilities(list(self._proposals.values()))
        return dict(zip(self._proposals, probabilities.tolist(), strict=True))

    def draws(self, count: int, random: np.random.Generator) -> FleetParameters:
        """Draw from the posterior, in random order. A constant rate is a shape of exactly 1."""
        coordinates = draw_from_models(list(self._proposals.values()), count, random)
        points = [
            FormPosterior(self._likelihood, form).point(rows, random)
            for form, rows in zip(self._proposals, coordinates, strict=True)
        ]
        order = random.permutation(count)
        joined = Point(*(np.concatenate(field)[order] for field in zip(*points, strict=True)))
        return self._likelihood.parameters(joined)

    @cached_property
    def _proposals(self) -> dict[Form, Proposal]:
        proposals: dict[Form, Proposal] = {}
        best_evidence = -math.inf
        for form in sorted(self._maxima, key=lambda form: -self._maxima[form].log_likelihood):
            # No form's evidence exceeds its highest likelihood.
            bound = self._maxima[form].log_likelihood
            if bound < best_evidence - _NEGLIGIBLE:
                break
            posterior = FormPosterior(self._likelihood, form)
            proposals[form] = adapt(posterior.log_density, np.zeros(len(posterior.coordinates)))
            best_evidence = max(best_evidence, proposals[form].log_evidence)
        return proposals

    def _best(self, forms: list[Form]) -> Maximum:
        """Return the highest maximum among the forms, and on a tie that of the earliest."""
        highest = max(self._maxima[form].log_likelihood for form in forms)
        maxima = (self._maxima[form] for form in forms)
        return next(maximum for maximum in maxima if maximum.log_likelihood >= highest - _TIE)

    def _unlike_units_p_value(self) -> float:
        # If no unit failed twice, only the spread of first failures tells, and that takes many.
        counts = self.history.failures_per_unit
        if not self.can_compare_units or (counts.max() < 2 and counts.sum() < MIN_FAILURES):
            return math.nan
        alike = self._best([form for form in self._maxima if not form.unlike_units])
        unlike_forms = [form for form in self._maxima if form.unlike_units]
        likeliest = max(unlike_forms, key=lambda form: self._maxima[form].log_likelihood)
        unlike = maximise(self._likelihood, likeliest, restricted=True)
        return _boundary_p_value(unlike.log_likelihood - alike.log_likelihood)


def _boundary_p_value(gain: float) -> float:
    """Return the p-value of a gain in log-likelihood from a parameter that cannot be negative.

    Without an effect, twice the gain is 0 half of the time, and otherwise χ² with one degree of
    freedom (S. G. Self and K.-Y. Liang, JASA 82, 1987).
    """
    return float(special.chdtrc(1, 2 * gain)) / 2 if gain > _TIE else 1.0

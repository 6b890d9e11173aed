"""Estimates of the model's parameters from failures and repair times.

`PowerLaw` and `PowerLawWithPM` give the plain power law's maximum likelihood. `FleetModel` also
allows for a base rate and for unlike units, and `RepairModel` for repair times of any usual shape.
Those two give the draws. docs/fitting.md explains the methods.
"""

from .age_classes import failures_by_age
from .fleet import Checks, FleetModel
from .fleet_likelihood import FleetParameters
from .history import History, Indices, UnitAges
from .model_free import TrendTest, mean_cumulative_count, trend_test
from .power_law import Estimate, PowerLaw
from .power_law_with_pm import Actions, PowerLawWithPM
from .repair_times import Family, RepairModel

__all__ = [
    "Actions",
    "Checks",
    "Estimate",
    "Family",
    "FleetModel",
    "FleetParameters",
    "History",
    "Indices",
    "PowerLaw",
    "PowerLawWithPM",
    "RepairModel",
    "TrendTest",
    "UnitAges",
    "failures_by_age",
    "mean_cumulative_count",
    "trend_test",
]

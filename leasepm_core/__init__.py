"""The mathematics of preventive maintenance on leased equipment: arrays in, arrays out."""

from .errors import InputError
from .lease import Lease
from .simulation import simulate
from .solving import evaluate, schedule, solve

__all__ = ["InputError", "Lease", "evaluate", "schedule", "simulate", "solve"]

"""The mathematics of preventive maintenance on leased equipment: arrays in, arrays out."""

from .errors import InputError
from .lease import Lease

__all__ = ["InputError", "Lease"]

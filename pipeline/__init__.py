"""Sensitivity studies of preventive maintenance on leased equipment.

The names below load on first use, so that ``import leasepm`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import sensitivity
    from .api import sweep
    from .store.reading import open_sweep

__all__ = ["open_sweep", "sensitivity", "sweep"]

_HOMES = {"open_sweep": ".store.reading", "sensitivity": ".analysis", "sweep": ".api"}
_PUBLIC_MODULES = ("analysis", "plots", "report")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    if name in _PUBLIC_MODULES:
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module("importlib.metadata").version("leasepm")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES, "__version__"]

"""Sensitivity studies of preventive maintenance on leased equipment.

The names below load on first use, so that ``import leasepm`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import sensitivity
    from .api import sweep
    from .contracts.solving import solve_table
    from .engine.verification import verify
    from .fitting.api import fit
    from .fleet.api import plan_fleet
    from .planning.api import plan
    from .store.reading import open_sweep
    from .text.warnings import LeasepmWarning

__all__ = [
    "LeasepmWarning",
    "export",
    "fit",
    "open_sweep",
    "plan",
    "plan_fleet",
    "sensitivity",
    "solve_table",
    "sweep",
    "verify",
]

_HOMES = {
    "LeasepmWarning": ".text.warnings",
    "fit": ".fitting.api",
    "open_sweep": ".store.reading",
    "plan": ".planning.api",
    "plan_fleet": ".fleet.api",
    "sensitivity": ".analysis",
    "solve_table": ".contracts.solving",
    "sweep": ".api",
    "verify": ".engine.verification",
}
_PUBLIC_MODULES = ("analysis", "export", "plots", "report")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    if name in _PUBLIC_MODULES:
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module("importlib.metadata").version("leasepm")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PUBLIC_MODULES, "__version__"})

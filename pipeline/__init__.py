"""Sensitivity studies of preventive maintenance on leased equipment.

The names below load on first use, so that ``import leasepm`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import sensitivity
    from .api import sweep
    from .contract_table import solve_table
    from .engine.verification import verify
    from .log_fit import fit
    from .planning import plan
    from .store.reading import open_sweep

__all__ = ["export", "fit", "open_sweep", "plan", "sensitivity", "solve_table", "sweep", "verify"]

_HOMES = {
    "fit": ".log_fit",
    "open_sweep": ".store.reading",
    "plan": ".planning",
    "sensitivity": ".analysis",
    "solve_table": ".contract_table",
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

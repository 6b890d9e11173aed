"""Show what drives the three optimal costs and their ratios.

By default, Sobol indices: exact on a grid, and with 95% intervals on a Sobol sample or a table.

  leasepm sensitivity study.zarr --sel beta=2:3
  leasepm sensitivity study.zarr --of J,k --log
  leasepm sensitivity study.zarr --main-effects
  leasepm sensitivity study.zarr --elasticities --at beta=2.5
  leasepm sensitivity study.zarr --tornado --swing 10%
"""

import argparse
from typing import Any

from xarray import DataArray, Dataset

from leasepm_core import InputError

from ..analysis import elasticities, main_effects, sensitivity, tables, tornado
from ..analysis.base import base_point
from ..text.formatting import paragraph, print_json, settings, table
from ..text.parsing import parse_share
from .analysis_options import add_base_point, add_store, base_changes, open_selection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    instead = parser.add_mutually_exclusive_group()
    for flag, purpose in {
        "--main-effects": "the mean and spread of each output along each parameter",
        "--elasticities": "per cent of each output per per cent of a parameter, at the base point",
        "--tornado": "each parameter alone at the ends of its range, from the base point",
    }.items():
        instead.add_argument(flag, action="store_true", help=purpose)
    parser.add_argument(
        "--of",
        action="extend",
        type=lambda text: [name.strip() for name in text.strip("[]").split(",")],
        metavar="NAMES",
        help="the variables to study, such as k,cost_pm (default: the costs and their ratios)",
    )
    parser.add_argument("--log", action="store_true", help="indices of the outputs' logarithms")
    add_base_point(parser)
    parser.add_argument(
        "--swing", metavar="SHARE", help="in --tornado, vary every parameter by this fraction"
    )
    parser.add_argument("--json", action="store_true", help="print every number as JSON")


def run(args: argparse.Namespace) -> None:
    at = base_changes(args)
    if at and not (args.elasticities or args.tornado):
        raise InputError("--at needs --elasticities or --tornado. To fix an axis, use --sel.")
    if args.swing and not args.tornado:
        raise InputError("--swing needs --tornado.")
    if (args.of or args.log) and (args.elasticities or args.tornado):
        raise InputError("--of and --log do not apply to --elasticities or --tornado.")
    if args.log and args.main_effects:
        raise InputError("--log applies to Sobol indices, not to --main-effects.")
    ds = open_selection(args)
    if args.main_effects:
        content, paragraphs = _main_effects(ds, args.of)
    elif args.elasticities:
        content, paragraphs = _elasticities(ds, at)
    elif args.tornado:
        content, paragraphs = _tornado(ds, at, args.swing and parse_share("--swing", args.swing))
    else:
        content, paragraphs = _indices(ds, args.of, args.log)
    if args.json:
        print_json(content)
    else:
        print("\n\n".join(filter(None, paragraphs)))


def _indices(ds: Dataset, of: list[str] | None, log: bool) -> tuple[Any, list[str]]:
    indices = sensitivity(ds, of, log=log)
    paragraphs = [
        f"Sobol indices: shares of each output's variance.\n{paragraph(indices.attrs['method'])}",
        "Total, with interactions (ST)\n" + table(tables.index_rows(indices, "ST"))
        if "ST" in indices
        else "",
        "Alone (S1)\n" + table(tables.index_rows(indices, "S1")),
    ]
    if "S2" in indices and indices.sizes["parameter"] > 1:
        paragraphs.append("Strongest interactions (S2)\n" + table(tables.pair_rows(indices)))
    return _by_name(indices), [*paragraphs, "\n".join(tables.notes(indices))]


def _main_effects(ds: Dataset, of: list[str] | None) -> tuple[Any, list[str]]:
    if not (effects := main_effects(ds, of)):
        raise InputError("main effects need a parameter that varies, and this is a single point.")
    content = {
        name: {"values": effect[name].values, **_by_name(effect)}
        for name, effect in effects.items()
    }
    heading = "Mean ±standard deviation over the other parameters, of the points with a value."
    return content, [heading, *(table(tables.effect_rows(*item)) for item in effects.items())]


def _elasticities(ds: Dataset, at: dict[str, float]) -> tuple[Any, list[str]]:
    found = elasticities(ds, at)
    return _by_name(found), [
        "Elasticities of the exact optima: per cent of the output per per cent of the parameter.",
        table(tables.elasticity_rows(found)),
        "At a kink: for a fall | for a rise." if found["kink"].any() else "",
        _NO_VALUE if found["value"].isnull().any() else "",
    ]


def _tornado(ds: Dataset, at: dict[str, float], swing: float | None) -> tuple[Any, list[str]]:
    swings, point = tornado(ds, at, swing), base_point(ds, at)
    return _by_name(swings) | {"base": point}, [
        f"Each parameter alone at {swings.attrs['ends']}, from\n{settings(point, point)}.",
        table(tables.tornado_rows(swings)),
        _NO_VALUE if swings["result"].isnull().any() else "",
    ]


_NO_VALUE = "A dash: L1 > L, a value that is not valid, or a lease beyond the solver's limits."


def _by_name(result: Dataset) -> dict[str, Any]:
    """Return each variable as mappings, by output and then by parameter; curves stay lists."""
    return {**result.attrs, **{str(name): _nested(array) for name, array in result.items()}}


def _nested(array: DataArray) -> Any:
    if not array.dims or array[array.dims[0]].dtype.kind == "f":
        return array.values
    return {str(label): _nested(array[at]) for at, label in enumerate(array[array.dims[0]].values)}

"""Find the PM dates that hold up best when the parameters are uncertain.

Every point of a store, a study file or a table is one scenario. Without any of those, key=value
words give the scenarios, and the other parameters are nominal.

  leasepm plan beta=2,2.5,3,3.5,4 --start 2027-01-01
  leasepm plan study.zarr --every week --objective regret --sel L=5
  leasepm plan draws.csv L=4 a=150 --compare '6 months' -o pm.ics --start 2027-01-01
"""

import argparse
import os
import sys
from typing import Any

from xarray import Dataset

from leasepm_core import InputError

from ..planning import text as plan_text
from ..planning.api import plan
from ..sources import is_store, is_table_source
from ..text.formatting import paragraph, print_json, table
from .analysis_options import add_reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="STORE | STUDY.yaml | TABLE | key=value")
    parser.add_argument(
        "--every",
        default="month",
        metavar="STEP",
        help="day, week, month (default), quarter, '2 weeks', ...",
    )
    parser.add_argument(
        "--objective",
        default="cost",
        choices=["cost", "regret"],
        help="the mean to minimise (default: cost)",
    )
    parser.add_argument("--start", metavar="DATE", help="the lease's first day, as in 2027-01-31")
    parser.add_argument(
        "--compare",
        nargs="?",
        const=True,
        metavar="HABIT",
        help="also price an interval ('6 months') or a list of years (1,2.5,4),"
        " and the plan for the middle scenario",
    )
    parser.add_argument(
        "--policy", type=int, choices=[1, 2, 3], help="the plan to list and to write"
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the actions: .csv, .xlsx or .ics"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--plot", metavar="FILE", help="draw the plans as .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading(parser)


def run(args: argparse.Namespace) -> None:
    keys = (
        "every",
        "objective",
        "start",
        "compare",
        "sel",
        "output",
        "policy",
        "overwrite",
        "plot",
    )
    best = plan(_scenarios(args.words), **{key: getattr(args, key) for key in keys})
    if args.json:
        print_json(_numbers(best))
    else:
        print(_text(best, args.policy or 1))
    for path in filter(None, (args.output, args.plot)):
        print(f"Wrote {path}", file=sys.stderr)


def _scenarios(words: list[str]) -> Any:
    """Return the store, or else the config, that the words name."""
    sources = [word for word in words if "=" not in word or os.path.exists(word)]
    settings = [word for word in words if word not in sources]
    if len(sources) > 1:
        raise InputError(f"'{sources[0]}' and '{sources[1]}' both name scenarios. Keep one.")
    if sources and is_store(sources[0]):
        if settings:
            raise InputError(
                f"a store's values are fixed. To select some, write --sel {settings[0]}."
            )
        return sources[0]
    from ..study.hydra_config import load_config
    from ..study.overrides import GROUPS

    settings = [
        it if it.split("=")[0].split(".")[0].strip("+") in GROUPS else f"grid.{it}"
        for it in settings
    ]
    if sources and is_table_source(sources[0]):
        settings += ["design=table", f"design.file={sources.pop()}"]
    presets = [it for it in settings if it.startswith("grid=") and not sources]
    source = [*sources, *(it.removeprefix("grid=") for it in presets), "nominal"][0]
    return load_config(source, [it for it in settings if it not in presets])[0]


def _text(best: Dataset, policy: int) -> str:
    others = [f"Policy {p}: {plan_text.pattern(best, p)}." for p in (2, 3)]
    sections = [
        paragraph(plan_text.advice(best, policy)),
        table(plan_text.cost_rows(best)),
        "\n".join(
            map(paragraph, [*others, *plan_text.worst_cases(best, policy), plan_text.basis(best)])
        ),
        table(plan_text.knowledge_rows(best)) if best.attrs["scenarios"] > 1 else "",
        "\n".join(paragraph(note, "- ") for note in best.attrs["notes"].splitlines()),
    ]
    return "\n\n".join(filter(None, sections))


def _numbers(best: Dataset) -> dict[str, Any]:
    def one(dim: str, label: Any) -> dict[str, Any]:
        found = {}
        for name, array in best.items():
            if dim in array.dims and "percent" not in array.dims:
                part = array.sel({dim: label})
                values = part.dropna(part.dims[0]).values if part.dims else part.values
                values = values.astype("datetime64[D]").astype(str) if name == "dates" else values
                by_name = "parameter" in part.dims
                found[str(name).removeprefix("compared_")] = (
                    part.to_series().to_dict() if by_name else values
                )
        return found

    compared = best["alternative"].values if "alternative" in best else ()
    return best.attrs | {
        "policies": [{"policy": p, **one("policy", p)} for p in best["policy"].values],
        "compared": {name: one("alternative", name) for name in compared},
        "saving": best["saving"].to_series().to_dict(),
        "notes": best.attrs["notes"].splitlines(),
    }

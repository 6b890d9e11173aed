"""Show what a store holds, how it was made and how much is done.

The exit code is 1 if damage is found. Running the same sweep again repairs it.
"""

import argparse
from typing import Any

from ..text.formatting import in_bytes, print_json, table
from . import sweep_text
from .scheduler import add_scheduler

SHOWN_KEYS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE")
    parser.add_argument(
        "--verify", action="store_true", help="read and check every chunk, and sum up the results"
    )
    parser.add_argument(
        "--study", action="store_true", help="print only the study file that makes this store"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_scheduler(parser)


def run(args: argparse.Namespace) -> int:
    import yaml

    from ..engine.verification import describe_store, verify

    facts = (verify if args.verify and not args.study else describe_store)(args.store)
    if args.json:
        print_json(facts["config"] if args.study else facts)
    elif args.study:
        print(yaml.safe_dump(facts["config"], default_flow_style=None, sort_keys=False), end="")
    else:
        print(_text(facts))
    return 1 if not args.study and (facts["chunks_missing"] or facts.get("damaged")) else 0


def _text(facts: dict[str, Any]) -> str:
    damaged = facts.get("damaged", [])
    if damaged or facts["chunks_missing"]:
        count = len(damaged) or facts["chunks_missing"]
        state = f"DAMAGED, files missing or altered: {count:,}. Run the same sweep to repair it."
    elif facts["copy"]:
        state = "a copy or a changed store, which can be read but not resumed"
    elif facts["complete"]:
        state = "complete" + (", and every chunk is valid" if "damaged" in facts else "")
    else:
        state = "incomplete. Run the same sweep to resume it."
    solver = ", ".join(f"{k} {v}" for k, v in facts["config"]["solver"].items() if k != "name")
    design = "".join(
        f", {k} {v}" for k, v in facts["config"]["design"].items() if k in ("n", "seed")
    )
    size = in_bytes(facts["bytes"])
    rows = [
        ("Store", f"{facts['store']} (format {facts['format_version']}, {size})"),
        ("State", state),
        *(("", key) for key in damaged[:SHOWN_KEYS]),
        *[("Blocks", f"{facts['blocks_done']:,} of {facts['blocks']:,} done")]
        * (not facts["copy"]),
        ("Solver", f"{facts['solver']}, revision {facts['solver_revision']}, {solver}".strip(", ")),
        ("Fingerprint", facts["fingerprint"]),
        ("Made with", ", ".join(f"{name} {it}" for name, it in facts["versions"].items())),
        ("Variables", " ".join(facts["variables"])),
        ("Design", f"{facts['design']} of {facts['points']:,} points{design}"),
    ]
    text = f"{table(rows, left=2)}\n{sweep_text.study(facts)}"
    return f"{text}\n\n{sweep_text.comparison(facts)}" if "regimes" in facts else text

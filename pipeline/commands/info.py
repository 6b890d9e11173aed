"""Show what a store holds, how it was made and how much is done.

The exit code is 1 if damage is found. Running the same sweep again repairs it.
"""

import argparse
from typing import TYPE_CHECKING

from ..text.formatting import in_bytes, paragraph, print_json, table
from . import sweep_text
from .scheduler import add_scheduler

if TYPE_CHECKING:
    from ..engine.summary import Facts

MAX_LISTED_FILES = 10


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

    if args.study:
        config = describe_store(args.store)["config"]
        if args.json:
            print_json(config)
        else:
            print(yaml.safe_dump(config, default_flow_style=None, sort_keys=False), end="")
        return 0
    facts = verify(args.store) if args.verify else describe_store(args.store)
    if args.json:
        print_json(facts)
    else:
        print(_text(facts))
    return 1 if facts["chunks_missing"] or facts.get("damaged") else 0


def _text(facts: "Facts") -> str:
    config, size = facts["config"], in_bytes(facts["bytes"])
    solver = [facts["solver"], f"revision {facts['solver_revision']}"]
    solver += [f"{key} {value}" for key, value in config["solver"].items() if key != "name"]
    design = [f"{facts['design']} of {facts['points']:,} points"]
    design += [f"{key} {config['design'][key]}" for key in ("n", "seed") if key in config["design"]]
    versions = [f"{package} {version}" for package, version in facts["versions"].items()]

    rows = [
        ("Store", f"{facts['store']} (format {facts['format_version']}, {size})"),
        ("State", _state(facts)),
        *(("", key) for key in facts.get("damaged", [])[:MAX_LISTED_FILES]),
    ]
    if not facts["copy"]:
        rows.append(("Blocks", f"{facts['blocks_done']:,} of {facts['blocks']:,} done"))
    rows += [
        ("Solver", ", ".join(solver)),
        ("Fingerprint", facts["fingerprint"]),
        ("Made with", ", ".join(versions)),
        ("Variables", " ".join(facts["variables"])),
    ]
    if "currency" in facts:
        rows.append(("Currency", facts["currency"]))
    rows.append(("Design", ", ".join(design)))

    sections = [f"{table(rows, left=2)}\n{sweep_text.study(facts)}"]
    if "regimes" in facts:
        sections.append(sweep_text.comparison(facts))
    if "notes" in facts:
        sections.append("\n".join(paragraph(note, "- ") for note in facts["notes"]))
    return "\n\n".join(sections)


def _state(facts: "Facts") -> str:
    count = len(facts.get("damaged", [])) or facts["chunks_missing"]
    if count and facts["copy"]:
        return "DAMAGED: these coordinates were changed after solving. Sweep again to another path."
    if count:
        return f"DAMAGED, files missing or altered: {count:,}. Run the same sweep to repair it."
    if facts["copy"]:
        return "a copy or a changed store, which can be read but not resumed"
    if not facts["complete"]:
        return "incomplete. Run the same sweep to resume it."
    return "complete, and every chunk is valid" if "damaged" in facts else "complete"

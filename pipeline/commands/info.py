"""Show what a store holds, how it was made and how much is done.

The exit code is 1 if damage is found. Running the same sweep again mends it.
"""

import argparse
import json
from typing import Any

from ..formatting import in_bytes, print_json, table
from . import describing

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


def run(args: argparse.Namespace) -> int:
    import yaml

    from ..engine.runner import inspect
    from ..store.folder import Folder

    folder = Folder.open(args.store)
    attrs, done = folder.attrs, folder.begun_blocks()
    config = json.loads(attrs["config"])
    if args.study and args.json:
        print_json(config)
        return 0
    if args.study:
        print(yaml.safe_dump(config, default_flow_style=None, sort_keys=False), end="")
        return 0
    absent = folder.absent_chunks() if attrs["complete"] else 0
    facts = {
        "store": args.store,
        **{key: attrs[key] for key in ("format_version", "design", "fingerprint")},
        **{key: attrs[key] for key in ("solver", "solver_revision")},
        "complete": attrs["complete"] and not absent,
        "points": folder.blocks.size,
        "blocks": len(folder.blocks),
        "blocks_done": len(done),
        "chunks_missing": absent,
        "bytes": folder.size(),
        "parameters": describing.parameters(config, json.loads(attrs["identity"])),
        "variables": [name for name in folder.written_by_blocks if name not in config["grid"]],
        "config": config,
        "versions": json.loads(attrs["versions"]),
    }
    if args.verify:
        found = inspect(folder)
        broken = sorted(key for keys in found.broken_blocks.values() for key in keys)
        facts |= {"damaged": found.broken_frame + broken, "blocks_done": len(found.sound_blocks)}
        facts |= {"complete": facts["complete"] and not facts["damaged"], **found.summary.figures()}
    if args.json:
        print_json(facts)
    else:
        print(_text(facts))
    return 1 if absent or facts.get("damaged") else 0


def _text(facts: dict[str, Any]) -> str:
    damaged = facts.get("damaged", [])
    if damaged or facts["chunks_missing"]:
        count = len(damaged) or facts["chunks_missing"]
        state = f"DAMAGED, files missing or altered: {count:,}. Run the same sweep to mend it."
    elif facts["complete"]:
        state = "complete" + (", and every chunk is sound" if "damaged" in facts else "")
    else:
        state = "incomplete. Run the same sweep to resume it."
    solver = ", ".join(f"{k} {v}" for k, v in facts["config"]["solver"].items() if k != "name")
    design = "".join(f", {k} {v}" for k, v in facts["config"]["design"].items() if k != "name")
    rows = [
        (
            "Store",
            f"{facts['store']} (format {facts['format_version']}, {in_bytes(facts['bytes'])})",
        ),
        ("State", state),
        *(("", key) for key in damaged[:SHOWN_KEYS]),
        ("Blocks", f"{facts['blocks_done']:,} of {facts['blocks']:,} done"),
        ("Solver", f"{facts['solver']}, revision {facts['solver_revision']}, {solver}".strip(", ")),
        ("Fingerprint", facts["fingerprint"]),
        ("Made with", ", ".join(f"{name} {it}" for name, it in facts["versions"].items())),
        ("Variables", " ".join(facts["variables"])),
        ("Design", f"{facts['design']} of {facts['points']:,} points{design}"),
    ]
    text = f"{table(rows, left=2)}\n{describing.study(facts)}"
    return f"{text}\n\n{describing.comparison(facts)}" if "damaged" in facts else text

"""CPU time, peak memory and passes of the analysis commands on a store. Linux and macOS.

leasepm sweep grid=large output=large.zarr
python benchmarks/analysis_memory.py large.zarr

Passes are the chunks read over the chunks held, for the array that a command reads most.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path

RSS_UNIT = 1 if sys.platform == "darwin" else 1024

COMMANDS = (
    "sensitivity",
    "sensitivity --main-effects",
    "sensitivity --elasticities",
    "plan",
    "regimes",
    "regimes --rules",
    "regimes --best-L1",
    "regimes --best-L1 -o best.parquet",
    "regimes --break-even beta",
    "regimes --break-even beta -o even.parquet",
    "plot heatmap map.png",
    "plot heatmap map.png --average",
    "plot regime-map map.png",
    "plot sobol-bars bars.png",
    "plot main-effects effects.png",
    "report -o report.html",
)


def measure(command: str, store: Path, folder: str) -> str:
    """Run one command in this process, which must be a fresh one."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does before its imports
    from leasepm.commands.main import main as leasepm
    from leasepm.store.storage import Folder

    keys: list[str] = []
    read = Folder.read

    def noted(self: Folder, key: str, *arguments: int) -> bytes:
        if len(arguments) == 2:  # a chunk, and not a shard's index
            keys.append(key)
        return read(self, key, *arguments)

    Folder.read = noted  # type: ignore[method-assign]
    os.chdir(folder)
    name, *options = command.split()
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
        if leasepm([name, str(store), *options]):
            raise RuntimeError(f"leasepm {command} failed")
    usage = resource.getrusage(resource.RUSAGE_SELF)
    cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_UNIT / 1e9
    return f"{cpu:6.1f} s of CPU {peak:5.2f} GB {passes(keys, store):5.2f} passes"


def passes(keys: list[str], store: Path) -> float:
    """The most times over that any array of several chunks was read."""
    import zarr

    reads = Counter(key.partition("/")[0] for key in keys if "/c." in key)
    held = {name: zarr.open_array(store / name, mode="r").nchunks for name in reads}
    return max((reads[name] / held[name] for name in reads if held[name] > 1), default=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("store", type=Path)
    parser.add_argument("words", nargs="*", help="measure only the commands with one of these")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for command in COMMANDS:
            if args.words and not any(word in command for word in args.words):
                continue
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                usage = fresh.submit(measure, command, args.store.resolve(), folder).result()
            print(f"{command:32}{usage}", flush=True)
        for page in Path(folder).glob("*.html"):
            print(f"The report has {page.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()

"""Time and peak memory of the analysis commands on a store. Linux and macOS.

leasepm sweep grid=large output=large.zarr
python benchmarks/analysis_memory.py large.zarr
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def measure(arguments: list[str]) -> str:
    """Run one command in a process of its own."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "leasepm", *arguments]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"leasepm {' '.join(arguments)} failed")
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    return f"{wall:6.1f} s {cpu:6.1f} s of CPU {usage.ru_maxrss * RSS_UNIT / 1e9:5.2f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("store")
    store = parser.parse_args().store
    for command, *options in (
        ["sensitivity"],
        ["sensitivity", "--main-effects"],
        ["regimes"],
        ["regimes", "--best-L1"],
        ["regimes", "--break-even", "beta"],
    ):
        print(
            f"{' '.join([command, *options]):28}", measure([command, store, *options]), flush=True
        )
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        figures = measure(["report", store, "-o", str(page)])
        print(f"{'report':28}", figures, f"({page.stat().st_size / 1e6:.1f} MB page)")


if __name__ == "__main__":
    main()

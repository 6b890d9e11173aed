"""The solver on another kind of processor, and from an install that cannot be written."""

import os
import shlex
from pathlib import Path

import leasepm_core
from tests.processes import LEASEPM, SWEEP, content, finish


def test_another_processor_gives_the_same_bits(tmp_path, clean_run):
    oldest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = finish([*SWEEP, "report=true"], tmp_path, env=os.environ | oldest)
    assert done.stderr.count("once for each kind of processor") == 1
    assert content(tmp_path / "s.zarr") == clean_run

    cached = list(tmp_path.glob("cache/*/*.nb[ci]"))
    assert cached
    for file in cached:  # as a crash leaves them
        file.write_bytes(b"")
    done = finish([*SWEEP, "overwrite=true"], tmp_path, env=os.environ | oldest)
    assert done.stderr.count("Compiling the solver") == 1
    assert content(tmp_path / "s.zarr") == clean_run


def test_workers_of_a_read_only_install_compile_once_and_say_so(tmp_path):
    core = shlex.quote(str(Path(leasepm_core.__file__).parent))
    sweep = shlex.join([*LEASEPM, "sweep", "grid=default", "overwrite=true", "cluster=local"])
    script = f"""
        mkdir home tmp && mount -t tmpfs -o ro tmpfs home
        mount --bind {core} {core} && mount -o remount,bind,ro {core}
        export HOME=$PWD/home TMPDIR=$PWD/tmp
        unset XDG_CACHE_HOME NUMBA_CACHE_DIR
        {sweep} 2> first && {sweep} 2> second
    """
    done = finish(["unshare", "--mount", "sh", "-ec", script], tmp_path)
    first = (tmp_path / "first").read_text()
    assert done.returncode == 0, done.stderr + first
    assert "Set NUMBA_CACHE_DIR" in first
    assert len([*tmp_path.glob("tmp/leasepm-numba-*/*/*solve_rows*.nbc")]) == 1
    assert "ompil" not in (tmp_path / "second").read_text()

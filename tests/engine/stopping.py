"""A sweep is stopped by a signal, and must resume to a clean run's store."""

import json
import os
import re
import signal

import psutil
import pytest

import leasepm
from leasepm_core import InputError
from tests.processes import (
    PATIENCE,
    SWEEP,
    blocks_done,
    content,
    has_ended,
    kill,
    running,
    stamps,
    wait_for_blocks,
    wait_until,
)


def stop_and_resume(tmp_path, clean_run, how, first, second, resume):
    """`how` is "kill", or the name of a signal that the sweep can catch."""
    store = tmp_path / "s.zarr"
    with running([*SWEEP, *first], tmp_path) as sweep:
        wait_for_blocks(sweep, store, 2)
        workers = psutil.Process(sweep.pid).children(recursive=True)
        if how == "kill":
            kill(sweep)
        elif how == "SIGINT":  # a terminal sends Ctrl-C to the whole group
            os.killpg(sweep.pid, signal.SIGINT)
        else:
            sweep.send_signal(signal.Signals[how])
        _, err = sweep.communicate(timeout=PATIENCE)
        wait_until(lambda: all(map(has_ended, workers)))
    if how != "kill":
        assert sweep.returncode == 128 + signal.Signals[how]
        assert "run the same command to resume" in err
        assert not re.search("Traceback|Warning", err)
    with pytest.raises(InputError, match="is incomplete"):
        leasepm.open_sweep(store)
    done = blocks_done(store)
    kept = {file: at for file, at in stamps(store / "status").items() if file.suffix != ".partial"}

    result = json.loads(resume(*second, "--json"))
    assert 0 < result["blocks_solved"] == result["blocks"] - done
    assert kept.items() <= stamps(store).items()
    assert content(store) == clean_run
    assert os.listdir(tmp_path) == ["s.zarr"]

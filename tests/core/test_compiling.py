"""Compiled code is cached where it can be, and compiled again where the cache cannot be trusted."""

import importlib
import os
import sys

import numba
import pytest

HELPER = """
from leasepm_core.compiling import inner

@inner
def factor():
    return {}
"""
ENTRY = """
from cached_helper import factor
from leasepm_core.compiling import entry

@entry
def scaled(x):
    return factor() * x
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "cached_helper.py").write_text(HELPER.format(2), encoding="utf-8")
    (tmp_path / "cached_entry.py").write_text(ENTRY, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path


def run():
    """Import the function afresh, and return its result and whether it came from the cache."""
    for name in ("cached_helper", "cached_entry"):
        sys.modules.pop(name, None)
    scaled = importlib.import_module("cached_entry").scaled
    return scaled(10), bool(scaled.stats.cache_hits)


def with_hole(data):
    middle = len(data) // 2
    return data[:middle] + bytes(64) + data[middle + 64 :]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "all zeros": lambda data: bytes(len(data)),
    "a hole": with_hole,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_once(folder, suffix, damage):
    assert run() == (20, False)
    [file] = folder.glob(f"__pycache__/*.{suffix}")
    intact = file.read_bytes()
    assert damage(intact) != intact
    file.write_bytes(damage(intact))
    assert [run(), run()] == [(20, False), (20, True)]


def test_a_change_in_a_helpers_file_renews_the_cache(folder):
    assert [run(), run()] == [(20, False), (20, True)]
    (folder / "cached_helper.py").write_text(HELPER.format(3), encoding="utf-8")
    assert [run(), run()] == [(30, False), (30, True)]


@pytest.mark.posix
def test_it_runs_where_no_cache_can_be_written(folder, monkeypatch):
    (folder / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, os.devnull)
    assert [run(), run()] == [(20, False), (20, False)]

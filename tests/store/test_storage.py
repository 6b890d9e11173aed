"""A folder as Windows treats it, with its errors injected."""

import errno
import os
import shutil
from collections import Counter
from pathlib import Path

import pytest

import leasepm
from leasepm.files import writing
from leasepm.store import storage
from leasepm.store.location import locate
from leasepm.store.storage import Folder
from leasepm_core import InputError
from tests.processes import content

G = {"beta": [2, 3]}


@pytest.fixture(autouse=True)
def short_waits(cli, monkeypatch):
    monkeypatch.setattr(writing, "RETRY_DELAYS", (0, 0, 0))


def denied(function, denials):
    """Wrap a function of paths, so that it fails while `denials(path, attempt)` is true."""
    attempts = Counter()

    def wrapped(path, *arguments, **options):
        attempts[path] += 1
        if denials(Path(path), attempts[path]):
            raise PermissionError(errno.EACCES, "Access is denied")
        return function(path, *arguments, **options)

    wrapped.attempts = attempts
    return wrapped


def test_a_scanner_that_holds_each_file_for_a_moment_stops_nothing(monkeypatch):
    leasepm.sweep(G, "clean.zarr")
    leasepm.sweep({"a": [1, 2]}, "s.zarr")
    for owner, name in ((Path, "replace"), (Path, "unlink"), (shutil, "rmtree")):
        monkeypatch.setattr(
            owner, name, denied(getattr(owner, name), lambda _, attempt: attempt < 3)
        )
    monkeypatch.setattr(storage, "open", denied(open, lambda _, at: at == 1), raising=False)
    leasepm.sweep(G, "s.zarr", overwrite=True).load()
    assert all(call.attempts for call in (Path.replace, Path.unlink, shutil.rmtree, storage.open))
    assert content("s.zarr") == content("clean.zarr")
    assert sorted(os.listdir()) == ["clean.zarr", "s.zarr"]


@pytest.mark.parametrize(
    ("owner", "name", "held"),
    [(Path, "replace", "zarr.json"), (Path, "replace", "c.1.0"), (shutil, "rmtree", "failures")],
)
def test_a_file_that_stays_open_is_named_and_nothing_is_lost(cli, monkeypatch, owner, name, held):
    sweep = ["sweep", "grid=paper", "output=s.zarr", "overwrite=true"]
    cli(*sweep)
    clean = content("s.zarr")
    with monkeypatch.context() as patch:
        is_held = lambda path, _: path.name.startswith(held)  # noqa: E731
        patch.setattr(owner, name, denied(getattr(owner, name), is_held))
        code, _, err = cli(*sweep)
    assert code == 1
    assert f"{held} is denied" in err
    assert "virus scanner" in err
    assert cli(*sweep[:-1]).code == 0
    assert content("s.zarr") == clean


def test_a_folder_that_is_denied_as_a_file_is_no_file(monkeypatch):
    leasepm.sweep(G, "s.zarr")
    monkeypatch.setattr(storage, "open", denied(open, lambda path, _: path.is_dir()), raising=False)
    assert locate("s.zarr").read("J") == b""
    assert leasepm.verify("s.zarr")["complete"]


@pytest.mark.parametrize("path", ["s.zarr", "s.zip"])
def test_what_may_not_be_read_is_named(monkeypatch, path):
    leasepm.sweep(G, "s.zarr")
    shutil.make_archive("s", "zip", "s.zarr")
    monkeypatch.setattr(storage, "open", denied(open, lambda *_: True), raising=False)
    with pytest.raises(InputError, match=f"cannot read .*{path}.* is denied"):
        leasepm.open_sweep(path)


@pytest.mark.posix
def test_the_root_is_on_the_disk_before_it_takes_its_name(tmp_path, monkeypatch):
    synced, fsync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append(os.fstat(fd).st_ino) or fsync(fd))
    leasepm.sweep(G, store := tmp_path / "s.zarr")
    assert synced[-3:] == [path.stat().st_ino for path in (store / "zarr.json", store, tmp_path)]


def test_a_folder_that_cannot_be_synced_is_written_all_the_same(monkeypatch):
    monkeypatch.setattr(os, "open", denied(os.open, lambda path, _: path.is_dir()))
    assert leasepm.sweep(G, "s.zarr").complete
    assert Path("s.zarr").resolve() in os.open.attempts


def test_a_path_that_is_too_long_for_windows_is_named(monkeypatch):
    limit, open_path = len(str(Path("s.zarr").resolve())) + 30, Path.open

    def open_short_path(path, *arguments, **options):
        if path.suffix == ".partial" and len(str(path)) > limit:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        return open_path(path, *arguments, **options)

    monkeypatch.setattr(storage, "MAX_PATH_LENGTH", limit)
    monkeypatch.setattr(Path, "open", open_short_path)
    with pytest.raises(OSError, match="Move the store to a shorter path"):
        leasepm.sweep(G, "s.zarr")


def test_a_drive_letter_is_no_url():
    assert isinstance(locate("C://studies/s.zarr"), Folder)


def test_an_output_below_a_file_is_refused():
    Path("notes").write_text("mine")
    with pytest.raises(InputError, match="notes is a file, not a folder"):
        leasepm.sweep(G, "notes/deep/s.zarr")


@pytest.mark.skipif(os.name != "nt", reason="other systems allow these names")
@pytest.mark.parametrize("name", ["con.zarr", "a?b.zarr", "at:b.zarr/s.zarr"])
def test_a_name_that_windows_forbids_is_refused(name):
    with pytest.raises(InputError, match="Windows does not allow"):
        leasepm.sweep(G, f"./{name}")

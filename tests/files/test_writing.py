import errno
from pathlib import Path

import pytest

from leasepm.files import writing
from leasepm.files.writing import replacing


def deny_renames(monkeypatch, times):
    """Makes the next renames fail as they do on Windows while a program has the file open."""
    rename, denials = Path.replace, iter(range(times))

    def replace(source, target):
        if next(denials, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(writing, "RETRY_DELAYS", (0.001,) * 5)


def test_a_rename_that_is_denied_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    deny_renames(monkeypatch, 5)
    with replacing(tmp_path / "out.csv") as scratch:
        scratch.write_text("new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "new")]


def test_a_file_that_stays_open_is_named_and_kept(cli, tmp_path, monkeypatch):
    (tmp_path / "pm.csv").write_text("old")
    deny_renames(monkeypatch, 1000)
    code, _, err = cli("plan", "-o", "pm.csv", "--overwrite")
    assert code == 1
    assert "access to pm.csv is denied" in err
    assert "Excel" in err
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("pm.csv", "old")]


def test_a_failure_while_writing_keeps_the_old_file(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "out.csv") as scratch:
        scratch.write_text(str(1 / 0))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.posix
def test_the_longest_name_that_a_disk_allows_can_be_written(tmp_path):
    path = tmp_path / ("x" * 251 + ".csv")
    with replacing(path) as scratch:
        scratch.write_text("new")
    assert path.read_text() == "new"

import os
import subprocess

from leasepm.commands import simulate
from tests.processes import LEASEPM


def test_a_pipe_gets_utf_8_whatever_the_code_page(tmp_path):
    (tmp_path / "t.csv").write_text("site,beta\nŁódź,2\n", encoding="utf-8")
    done = subprocess.run(
        [*LEASEPM, "solve", "--table", "t.csv"],
        cwd=tmp_path,
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    assert done.stdout.splitlines()[1].startswith("Łódź,".encode())


def test_running_out_of_memory_is_a_message(cli, monkeypatch):
    monkeypatch.setattr(simulate, "run", lambda args: bytes(2**60))
    code, out, err = cli("simulate")
    assert (code, out) == (1, "")
    assert err.startswith("leasepm: error: there is not enough memory.")

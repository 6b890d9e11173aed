import gc
import io
import os
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest
from hypothesis import settings

from leasepm.commands.main import main
from tests.no_s3 import hide_obstore
from tests.processes import SLOW_STUDY, content

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the processes that the tests start
for name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[name]  # without credentials, an s3:// address is refused before any request
hide_obstore()
gc.set_threshold(200_000)  # as the commands do
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `leasepm ...` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            try:
                code = main([str(argument) for argument in arguments])
            except SystemExit as stop:
                code = stop.code
        return Outcome(code, out.getvalue(), err.getvalue())

    return run


@pytest.fixture(scope="session")
def clean_run(tmp_path_factory):
    """The files that SWEEP gives when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("clean")
    assert main(["sweep", *SLOW_STUDY, f"output={folder / 's.zarr'}"]) == 0
    return content(folder / "s.zarr")

"""A worker that sees another disk where the sweep sees its output."""

import os
from contextlib import ExitStack

from tests.processes import running
from tests.system.test_clusters import DASK, PRIVATE, Remote


def test_a_worker_that_cannot_see_the_output_is_refused(cli, tmp_path, tmp_path_factory):
    with ExitStack() as stack:
        remote = Remote(tmp_path_factory.mktemp("elsewhere"), stack)
        hide = [
            "unshare",
            "--mount",
            "sh",
            "-c",
            'mount -t tmpfs tmpfs "$0" && exec "$@"',
            tmp_path,
        ]
        worker = [*hide, *DASK, "worker", remote.address, "--no-nanny", *PRIVATE]
        stack.enter_context(running(worker, remote.folder))
        remote.wait_for_workers(1)
        code, _, err = cli("sweep", "output=s.zarr", *remote.overrides)
    assert code == 2
    assert f"cannot see or write the folder {tmp_path}" in err
    assert os.listdir(tmp_path) == []

"""A disk that really fills: a small tmpfs, mounted where only this test sees it."""

import re
import shlex

from tests.processes import LEASEPM, SLOW_STUDY, content, finish


def test_a_full_disk_is_named_and_the_sweep_resumes_once_there_is_room(tmp_path, clean_run):
    sweep = shlex.join([*LEASEPM, "sweep", *SLOW_STUDY, "output=disk/s.zarr"])
    script = f"""
        mkdir disk && mount -t tmpfs -o size=4m tmpfs disk || exit
        {sweep} 2> refused; ls -A disk > left
        {sweep} check_disk=false 2> full; echo $? > code
        mount -o remount,size=100m disk && {sweep} && cp -r disk/s.zarr .
    """
    done = finish(["unshare", "--mount", "sh", "-c", script], tmp_path)
    assert done.returncode == 0, done.stderr
    said = {name: (tmp_path / name).read_text() for name in ("refused", "left", "full", "code")}
    assert "MB free" in said["refused"]
    assert said["left"] == ""
    assert "No space left on device" in said["full"]
    assert "Traceback" not in said["full"]
    assert said["code"] == "1\n"
    assert re.search(r"Solved \d+ of \d+ blocks", done.stdout)
    assert content(tmp_path / "s.zarr") == clean_run

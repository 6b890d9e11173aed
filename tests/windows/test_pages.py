"""The README and the tutorials run as they are written, in cmd.exe."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/tutorial-data.md"])
def test_a_page_runs_in_cmd(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "leasepm.cmd").write_text(f'@"{sys.executable}" -m leasepm %*\n')
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    commands = [line for kind, code in blocks if kind == "sh" for line in code.splitlines()]
    assert len(commands) >= 2
    if program := "\n".join(code for kind, code in blocks if kind == "python"):
        (tmp_path / "page.py").write_text(program, encoding="utf-8")
        commands.append(f'"{sys.executable}" page.py')
    for command in commands:
        done = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env=os.environ | {"MPLBACKEND": "agg"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=600,
        )
        assert done.returncode == 0, (command, done.stderr.decode(errors="replace"))
        assert done.stdout.decode("utf-8") or b"Wrote" in done.stderr, command

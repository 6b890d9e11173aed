"""Installs as users do, and runs the main job in a folder that has nothing to do with ours."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they are now, so that nothing is built in ours."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("conf", "leasepm_core", "pipeline"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("README.md", "pyproject.toml", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=t", "-c", "user.email=t@invalid", "commit", "-m", "t", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    run(sys.executable, "-m", "build", cwd=source)  # by way of the source distribution
    return next(source.glob("dist/*.whl"))


@pytest.fixture(scope="module")
def bin_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", ".", cwd=folder)
    return folder / "bin"


def test_the_wheel_claims_only_our_names(wheel):
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.partition("/")[0] for name in archive.namelist()}
    assert {name for name in tops if not name.endswith(".dist-info")} == {"leasepm", "leasepm_core"}


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_main_job_runs_beside_a_users_own_conf_and_pipeline(
    route, source, wheel, bin_folder, tmp_path
):
    pip = bin_folder / "pip"
    run(pip, "uninstall", "--yes", "leasepm", cwd=tmp_path)
    run(pip, "install", wheel if route == "wheel" else f"git+{source.as_uri()}", cwd=tmp_path)
    (tmp_path / "conf/grid").mkdir(parents=True)
    (tmp_path / "conf/config.yaml").write_text("theirs: 1\n")
    (tmp_path / "conf/grid/default.yaml").write_text("beta: 0\n")
    (tmp_path / "pipeline.py").write_text("raise SystemExit('theirs')\n")

    result = json.loads(run(bin_folder / "leasepm", "sweep", "report=true", "--json", cwd=tmp_path))
    assert result["status"]["solved"] == 118_800
    assert "Plotly" in (tmp_path / result["report"]).read_text(encoding="utf-8")
    without_extra = [bin_folder / "python", "-c", "import leasepm.store.s3"]
    refused = subprocess.run(without_extra, cwd=tmp_path, capture_output=True, text=True)
    assert "needs the `s3` extra" in refused.stderr
    every_module = (
        "import importlib, pkgutil, leasepm\n"
        "for it in pkgutil.walk_packages(leasepm.__path__, 'leasepm.'):\n"
        "    if it.name != 'leasepm.store.s3':\n"
        "        print(importlib.import_module(it.name).__file__)"
    )
    files = run(bin_folder / "python", "-c", every_module, cwd=tmp_path).splitlines()
    assert len(files) == len([*ROOT.glob("pipeline/**/*.py")]) - 1  # no root or s3, but `conf`
    assert all(file.startswith(str(bin_folder.parent)) for file in files)

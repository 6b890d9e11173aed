"""tests/system/test_install.py builds and installs the package. This is its quick guard."""

from pathlib import Path

from setuptools import Distribution
from setuptools.config.pyprojecttoml import apply_configuration

import leasepm

ROOT = Path(__file__).parents[1]
FOLDERS = {"pipeline": "leasepm", "conf": "leasepm.conf", "leasepm_core": "leasepm_core"}


def test_every_folder_with_code_is_packaged_and_the_version_is_the_projects(monkeypatch):
    monkeypatch.chdir(ROOT)
    project = apply_configuration(Distribution(), "pyproject.toml")
    project.set_defaults()
    with_code = {
        ".".join([package, *file.parent.relative_to(ROOT / folder).parts])
        for folder, package in FOLDERS.items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert "leasepm.analysis.sobol" in with_code
    assert with_code <= set(project.packages)
    assert leasepm.__version__ == project.get_version()

"""The digest covers every module that a worker could import, and nothing that differs by system."""

import pkgutil
import shutil
from pathlib import Path

import leasepm
import leasepm_core
from leasepm.engine.code_digest import PACKAGES, code_digest, digest_of


def source_files():
    """Find the modules as Python's importer does, which the digest does not use."""
    for package in (leasepm, leasepm_core):
        yield Path(package.__file__)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name != "leasepm.conf":
                yield Path(module.module_finder.find_spec(module.name).origin)


def copy_of_packages(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    return {
        name: shutil.copytree(source, folder / name, ignore=ignore)
        for name, source in PACKAGES.items()
    }


def test_the_digest_reads_every_module(monkeypatch):
    modules, read, read_text = {file.resolve() for file in source_files()}, set(), Path.read_text

    def watched(file, **options):
        read.add(file.resolve())
        return read_text(file, **options)

    monkeypatch.setattr(Path, "read_text", watched)
    code_digest.__wrapped__()
    assert len(modules) > 100
    assert read == modules


def test_a_change_a_move_and_a_new_folder_each_change_the_digest(tmp_path):
    packages = copy_of_packages(tmp_path)
    digests = [digest_of(packages)]
    module = packages["leasepm"] / "analysis" / "sobol" / "grid.py"
    module.write_bytes(module.read_bytes() + b"X = 1\n")
    digests.append(digest_of(packages))
    module.rename(module.with_name("grid_.py"))
    digests.append(digest_of(packages))
    (packages["leasepm_core"] / "new").mkdir()
    (packages["leasepm_core"] / "new" / "__init__.py").touch()
    digests.append(digest_of(packages))
    assert len(set(digests)) == 4


def test_line_endings_the_place_and_editors_copies_do_not_count(tmp_path):
    packages = copy_of_packages(tmp_path)
    for file in packages["leasepm_core"].rglob("*.py"):
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    for name in ("._api.py", ".ipynb_checkpoints/api.py", "conf/__init__.py"):
        (packages["leasepm"] / name).parent.mkdir(exist_ok=True)
        (packages["leasepm"] / name).write_bytes(b"\xff")
    assert digest_of(packages) == code_digest()

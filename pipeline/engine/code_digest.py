"""A hash of leasepm's code, by which a worker shows that it would give the same results."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import leasepm_core

PACKAGES = {
    "leasepm": Path(__file__).parents[1],
    "leasepm_core": Path(leasepm_core.__file__).parent,
}


@cache
def code_digest() -> str:
    """Return a hash of all the code, which can change while the version stays."""
    return digest_of(PACKAGES)


def digest_of(packages: Mapping[str, Path]) -> str:
    """Hash the name and text of each module, alike on every system and for every line ending."""
    modules = {
        "/".join([package, *file.relative_to(folder).parts]): file
        for package, folder in packages.items()
        for file in folder.rglob("*.py")
        if _is_module(file.relative_to(folder))
    }
    digest = hashlib.sha256()
    for name in sorted(modules):
        digest.update(f"{name}\0{modules[name].read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:12]


def _is_module(path: Path) -> bool:
    """Leave out editors' copies, and `conf`, which holds no code and lies apart in a checkout."""
    return path.parts[0] != "conf" and all(map(str.isidentifier, path.with_suffix("").parts))

"""The one check of an output's path, and the record of the inputs that it must spare."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath
from typing import overload

from leasepm_core import InputError

from ..text.formatting import alternatives
from ..text.options import option

PathLike = str | os.PathLike[str]

FIGURE_FORMATS = (".png", ".svg", ".pdf")

_INPUTS: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.I)
_WINDOWS_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Refuse, within the block, to write over any file that has been read within it.

    Every command runs in such a block, and every public function that writes is decorated with
    ``@protecting_inputs()``. This covers inputs that no argument names, such as the table that a
    study file points to.
    """
    outer = _INPUTS.get()
    token = _INPUTS.set([] if outer is None else outer)
    try:
        yield
    finally:
        _INPUTS.reset(token)


def record_input(source: object) -> None:
    """Note that a path, or the file behind a dataset, is being read."""
    inputs = _INPUTS.get()
    if inputs is not None:
        inputs.extend(_paths_behind(source))


@overload
def check_output(
    name: str,
    output: PathLike,
    suffixes: Sequence[str],
    inputs: Iterable[object] = ...,
    *,
    overwrite: bool = ...,
) -> Path: ...


@overload
def check_output(
    name: str,
    output: None,
    suffixes: Sequence[str],
    inputs: Iterable[object] = ...,
    *,
    overwrite: bool = ...,
) -> None: ...


def check_output(
    name: str,
    output: PathLike | None,
    suffixes: Sequence[str],
    inputs: Iterable[object] = (),
    *,
    overwrite: bool = True,
) -> Path | None:
    """Return the path of the output option `name`, or refuse it before any work is done.

    It must end in one of `suffixes`, lie outside every store, and be none of `inputs`, which may
    be paths or datasets. An existing file is refused unless `overwrite` is set.
    """
    if output is None:
        return None
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"{option(name)} takes the path of a file, not {type(output).__name__}.")
    path = Path(os.path.expanduser(output))
    check_name(path)
    reject_overwriting_input(path, inputs)
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"cannot tell the format of {os.fspath(output)}: the name must end in"
            f" {alternatives(suffixes)}."
        )
    real = _real(path)
    stores = [folder for folder in real.parents if _is_store(folder)]
    if stores:
        raise InputError(f"{path} lies inside the store {stores[-1]}. Name a file outside it.")
    if not overwrite and os.path.isfile(real):
        raise InputError(f"{path} exists. Choose another name, or add {option('overwrite', True)}.")
    return path


def reject_overwriting_input(output: PathLike, inputs: Iterable[object] = ()) -> None:
    """Refuse an output that is an input, or a folder that holds one, however either is spelt."""
    target = _real(output)
    sources = [path for source in inputs for path in _paths_behind(source)]
    for source in [*sources, *(_INPUTS.get() or ())]:
        if any(_is_same_file(target, place) for place in (source, *source.parents)):
            raise InputError(
                f"{os.fspath(output)} would overwrite an input file, {source}. Choose another name."
            )


def check_name(path: PathLike) -> None:
    """Refuse, on Windows, a path that would go to a device or to a hidden stream of a file."""
    if os.name != "nt":
        return
    windows_path = PureWindowsPath(path)
    names = windows_path.parts[1:] if windows_path.anchor else windows_path.parts
    for name in names:
        if name != ".." and not is_portable_name(name):
            raise InputError(
                f"Windows does not allow the name '{name}' in {os.fspath(path)}. Avoid names such"
                ' as CON and NUL, the characters < > : " | ? *, and a dot or a space at the end.'
            )


def is_portable_name(name: str) -> bool:
    """Check whether a file or a folder may have this name on Windows too.

    >>> [is_portable_name(name) for name in ("site", "a:b", "con.csv", "No.")]
    [True, False, False, False]
    """
    is_reserved = _WINDOWS_DEVICE.fullmatch(name) or _WINDOWS_FORBIDDEN.search(name)
    return not is_reserved and not name.endswith((".", " "))


def _paths_behind(source: object) -> list[Path]:
    """Return the real path of a file, or those of the files that a dataset was opened from."""
    if isinstance(source, str | os.PathLike):
        return [] if "\0" in os.fspath(source) else [_real(source)]
    if not type(source).__module__.startswith("xarray"):
        return []
    parts = [source, *getattr(source, "variables", getattr(source, "coords", {})).values()]
    names = {getattr(part, "encoding", {}).get("source") for part in parts}
    return [_real(name) for name in names if isinstance(name, str | os.PathLike)]


def _real(path: PathLike) -> Path:
    """Resolve links, ``~`` and ``..``, also past folders that do not exist yet."""
    if os.fspath(path).startswith("s3://"):
        return Path(path)
    return Path(os.path.realpath(os.path.expanduser(path)))


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one == other or one.samefile(other)
    except OSError:
        return False


def _is_store(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in ("zarr.json", ".zgroup"))

"""How this package compiles functions with Numba, and keeps them in a cache that it can trust.

Importing this module imports Numba, which is slow, so import it only where work begins.
"""

import inspect
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import loads
from typing import TypeVar, cast

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., object])

# Helpers allocate nothing, so they need no reference counts and no way in from Python. That
# halves both the run time and the compile time. But a helper must not return an array to an
# `entry`, which would release a reference that nobody counted.
_HELPER_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inner(function: Function) -> Function:
    """Compile a short helper, which is copied into each compiled function that calls it."""
    return _compile(function, forceinline=True, pipeline_class=_HelperCompiler, **_HELPER_OPTIONS)


def subroutine(function: Function) -> Function:
    """Compile a long helper, which the compiled functions that call it can share."""
    return _compile(function, forceinline=False, pipeline_class=_HelperCompiler, **_HELPER_OPTIONS)


def entry(function: Function) -> Function:
    """Compile a function for calls from Python, and cache it if a folder can be written.

    The function is compiled again if its cache is damaged, or if the file of any compiled helper
    that its module imports has changed.
    """
    dispatcher = _compile(function, nogil=True, no_cfunc_wrapper=True)
    with suppress(RuntimeError):  # which Numba raises if no folder can be written
        vars(dispatcher)["_cache"] = _RepairingCache(function)
    return dispatcher


def _compile(function: Function, **options: object) -> Function:
    return cast(Function, njit(error_model="numpy", **options)(function))  # type: ignore


class _HelperLibrary(JITCodeLibrary):
    """A helper's code, which is optimised and made into machine code only as part of an `entry`.

    Numba would do both for each helper with all that it calls, so once more at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        complete = self._final_module
        self._final_module = complete.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM emits no code for these.
        super()._finalize_final_module()
        self._final_module = complete


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Callable[..., object]) -> object:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _source_files(function: Callable[..., object], files: set[str]) -> set[str]:
    """Add the file of `function` to `files`, and those of the compiled helpers that it can see."""
    file = inspect.getfile(function)
    if file not in files:
        files.add(file)
        for value in function.__globals__.values():
            if isinstance(value, Dispatcher):
                _source_files(value.py_func, files)
    return files


class _ChecksummedCode(CompileResultCacheImpl):
    """Stores machine code with a checksum of itself and of all its source files.

    Numba alone would run damaged code, and looks for changes only in the function's own file.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._source_checksum = 0
        for file in sorted(_source_files(function, set())):
            with suppress(OSError):  # An install may hold no source files.
                self._source_checksum = zlib.crc32(Path(file).read_bytes(), self._source_checksum)

    def reduce(self, compiled: object) -> tuple[int, bytes]:
        code = dumps(super().reduce(compiled))
        return zlib.crc32(code, self._source_checksum), code

    def rebuild(self, context: object, stored: tuple[int, bytes]) -> object:
        checksum, code = stored
        if checksum != zlib.crc32(code, self._source_checksum):
            return None
        return super().rebuild(context, loads(code))


class _RepairingCache(FunctionCache):
    """Numba's cache, which here takes a file that it cannot read for one that is missing."""

    _impl_class = _ChecksummedCode

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        # On a full disk, or with a damaged index that cannot be replaced, the code still runs.
        with suppress(Exception):
            super().save_overload(signature, compiled)

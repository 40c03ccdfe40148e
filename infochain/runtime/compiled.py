"""Loops compiled by numba, and a clock that stands still while they are compiled or loaded.

Machine code is kept beside the source, or else in the user's cache. Where neither can be written, as in a
read-only container, it goes to a private temporary folder, and failing that it is compiled in every run.
"""

import contextlib
import functools
import hashlib
import os
import stat
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, runtime

from infochain import __version__

# Sums may be reordered, which lets them vectorise. Infinities and NaNs keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"reassoc", "contract", "nsz"}}
_NO_REFERENCE_COUNTS = {"_nrt": False}
"""A private option of numba's. Counting references to every array of a tuple, on every call
between kernels, doubles the time of small linear solves, and adds half to their compile time."""


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile on first use, and keep the machine code on disk."""
    return _cached(function)


def lean_kernel[F: Callable[..., Any]](function: F) -> F:
    """A kernel that allocates nothing. Without reference counts, small calls cost far less."""
    return _cached(function, **_NO_REFERENCE_COUNTS)


def inner_kernel[F: Callable[..., Any]](function: F) -> F:
    """A lean kernel that only other kernels may call, which spares most of its compile time."""
    return _cached(function, no_cpython_wrapper=True, **_NO_REFERENCE_COUNTS)


def inline_kernel[F: Callable[..., Any]](function: F) -> F:
    """An inner kernel that is copied into its callers: passing a tuple of arrays costs more than it does."""
    return _cached(function, no_cpython_wrapper=True, forceinline=True, **_NO_REFERENCE_COUNTS)


def merged_kernel[F: Callable[..., Any]](function: F) -> F:
    """A step of one other kernel, compiled only as part of it. Otherwise all that it calls is optimised once more."""
    return numba.njit(inline="always", **_OPTIONS, **_NO_REFERENCE_COUNTS)(function)


def _cached[F: Callable[..., Any]](function: F, **options: Any) -> F:
    compiled = numba.njit(function, **_OPTIONS, **options)
    # numba raises a RuntimeError if it finds no folder to write to.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _KernelCache(function)
        return compiled
    configured = numba.config.CACHE_DIR
    with contextlib.suppress(OSError, RuntimeError):
        numba.config.CACHE_DIR = str(_private_folder())
        compiled._cache = _KernelCache(function)
    numba.config.CACHE_DIR = configured
    return compiled


@functools.cache
def _sources_digest() -> str:
    """Of the version, the tolerances and all files with kernels. A kernel's code holds that of those that it calls."""
    digest = hashlib.sha256(__version__.encode())
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = file.read_bytes()
        if __name__.encode() in source or file.name in ("compiled.py", "tolerances.py"):
            digest.update(source)
    return digest.hexdigest()[:10]


class _KernelCache(caching.FunctionCache):
    """What `cache=True` gives a kernel, but tied to all kernels' sources, quicker to load, and never a failure."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{self._impl.filename_base}.{_sources_digest()}"
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, name, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load its whole compiler, which takes longer than a small run computes.
        runtime.rtsys.initialize(context)
        with contextlib.suppress(Exception):
            return self._load_overload(signature, context)
        with contextlib.suppress(OSError):  # The file is damaged, or names a class that has moved.
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # The disk may be full.
            for file in Path(self.cache_path).glob("*.nb[ic]"):
                if _sources_digest() not in file.name:
                    file.unlink(missing_ok=True)
            super().save_overload(signature, compiled)


def _private_folder() -> Path:
    """Cached code is run, so the folder must be one that nobody else can have written to."""
    if not hasattr(os, "getuid"):
        raise OSError("Folders have no owner here.")
    folder = Path(tempfile.gettempdir()) / f"infochain-numba-{os.getuid()}"
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise OSError(f"{folder} is not private.")
    return folder


class _CompileTime(event.Listener):
    """Adds up the time for which numba holds its compiler lock."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._since = 0.0

    def on_start(self, _: object) -> None:
        if self._depth == 0:
            self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._since


_compiling = _CompileTime()
event.register("numba:compiler_lock", _compiling)


def computing_time() -> float:
    """Seconds from an arbitrary start, less those spent compiling."""
    return time.perf_counter() - _compiling.seconds


@kernel
def _marker() -> None:
    """Compiled only so that its place in numba's cache shows whether there has been a run before."""


def nothing_is_cached() -> bool:
    """Whether this installation has yet to compile its kernels. It is true only once."""
    if _marker.signatures:  # type: ignore[attr-defined]
        return False
    _marker()
    return not _marker.stats.cache_hits  # type: ignore[attr-defined]

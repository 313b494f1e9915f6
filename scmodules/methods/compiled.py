"""The one place that knows how loops are compiled, and where their code is cached."""

import logging
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

Row = Any
"""One record of a structured array. Compiled code reads its fields as attributes."""

unsigned = cast(Callable[[Any], int], numba.uint64)
"""For an index in a tight loop. It spares the test for one that counts from the end."""

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
"""Division by zero gives NaN or infinity, as in NumPy. A product and a sum may be one instruction."""
_FOLDER = Path(__file__).parent
_IMPORT = re.compile(rb"^from scmodules\.methods([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. It may make no arrays, and so compiles sooner and is cheaper to call."""
    return _cached(function, _nrt=False)


def allocating(function: Function) -> Function:
    """The same, for a function that makes arrays."""
    return _cached(function, _nrt=True)


def inlined(function: Function) -> Function:
    """For a small function that only compiled ones call. It may take and return vectors."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function))


def _cached(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename)):08x}"
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:
        _say_uncached()
    return cast(Function, dispatcher)


class _Cache(FunctionCache):
    """numba's own, but for two things. It loads without setting up the whole compiler first, which takes a third of a
    module's start. And a cache that cannot be read or written costs time, and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged file raises any kind
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError:
            _say_uncached()


@cache
def _stamp(path: Path) -> int:
    """Of a file and all the methods that it imports. numba itself would not notice a change in those."""
    stamp = zlib.crc32(source := path.read_bytes())
    for module, names in _IMPORT.findall(source):
        place = _FOLDER.joinpath(*module.decode().split("."))
        for file in (place.with_suffix(".py"), *(place / f"{name}.py" for name in re.findall(r"\w+", names.decode()))):
            stamp = zlib.crc32(_stamp(file).to_bytes(4, "big"), stamp) if _exists(file) else stamp
    return stamp


_exists = cache(Path.is_file)


@cache
def _say_uncached() -> None:
    log.warning("compiled code cannot be cached, so each start is slow; set NUMBA_CACHE_DIR to a writable folder")

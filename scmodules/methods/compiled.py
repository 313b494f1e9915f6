"""The one place that knows how sample loops are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_STAMP = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
"""Part of each cached function's name. numba would not notice a change in one called from another file."""


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. Division by zero gives NaN or infinity, as in NumPy.

    A compiled function makes no arrays: without numba's memory manager it compiles sooner and is cheaper to call.
    """
    function.__qualname__ += f"_{_STAMP:08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(Function, numba.njit(**_OPTIONS)(function))

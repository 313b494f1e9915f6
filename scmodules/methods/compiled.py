"""The one place that knows how sample loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. Division by zero gives NaN or infinity, as in NumPy.

    The cache notices a change in the function's own file only, so a compiled function uses nothing from another.
    It makes no arrays either: without numba's memory manager it compiles sooner and is cheaper to call.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(Function, numba.njit(**_OPTIONS)(function))

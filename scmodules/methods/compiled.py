"""The one place that knows how sample loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. Division by zero gives NaN or infinity, as in NumPy.

    The cache notices a change in the function's own file only, so a compiled function uses nothing from another.
    """
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(Function, numba.njit(error_model="numpy")(function))

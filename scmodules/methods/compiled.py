"""The decorators that compile loops with numba, and the cache of the compiled code.

With `NUMBA_DISABLE_JIT=1` every function runs as plain Python, and each kernel is replaced by its reference.
"""

import logging
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

Row = Any
"""One record of an array made with `record_type`. Its fields are attributes."""

COMPILED: list[Any] = []
"""Every compiled function that has been imported, so that a test can prove that the warm-up calls them all."""

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
"""Division by zero gives NaN or infinity, as in NumPy. A product and a sum may be one instruction."""
_METHODS = Path(__file__).parent

if numba.config.DISABLE_JIT:
    np.seterr(all="ignore")


def compiled(function: Function) -> Function:
    """Compile a function on its first call, and keep the code on disk."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(**_OPTIONS)(function)
    _enable_cache(dispatcher)
    COMPILED.append(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a helper into the compiled functions that call it. Python code cannot call it, and it can make no array.

    `_nrt` is a private option of numba's. Counting the references to a helper's arrays took 28% of the location search.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function))


def kernel(reference: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile a function that is written for speed. Its `reference` gives the same result in plain NumPy."""

    def decorate(function: Function) -> Function:
        return cast(Function, reference) if numba.config.DISABLE_JIT else compiled(function)

    return decorate


def record_type(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    """Return the type of a structured array whose records have attributes, both compiled and in Python."""
    return np.dtype((np.record, fields))


class _Cache(FunctionCache):
    """This is numba's cache, which is private. So `pyproject.toml` caps numba's version.

    A cache that cannot be read or written costs time here, where numba would raise. And it loads without setting up the
    whole compiler, which would take a third of a module's start.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception as error:  # a damaged file raises any kind
            _warn_once(f"cached code could not be loaded ({type(error).__name__}), so it is compiled again")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError:
            _warn_once(_UNCACHED)


_UNCACHED = "compiled code cannot be cached, so each start is slow; set NUMBA_CACHE_DIR to a writable folder"


def _enable_cache(dispatcher: Any) -> None:
    folder = cache_folder()
    if folder is None:
        _warn_once(_UNCACHED)
        return
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher._cache = _Cache(dispatcher.py_func)
    except RuntimeError:
        _warn_once(_UNCACHED)
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def cache_folder() -> Path | None:
    """Return the folder for this version of the methods, and remove those of other versions.

    numba notices a change only in a function's own file. So the folder is named by a digest of all the methods.
    """
    sources = b"".join(path.read_bytes() for path in sorted(_METHODS.rglob("*.py")))
    version = f"{zlib.crc32(sources):08x}"
    installation = f"scmodules-{zlib.crc32(bytes(_METHODS)):08x}{'-checked' if numba.config.BOUNDSCHECK else ''}"
    for root in _cache_roots():
        folder = root / installation / version
        is_new = not os.path.exists(folder)
        if _is_writable(folder):
            if is_new:
                _remove_other_versions(folder)
            return folder
    return None


def _cache_roots() -> list[Path]:
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR)]
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_METHODS / "__pycache__", Path(users_cache, "numba")]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _remove_other_versions(folder: Path) -> None:
    for other in folder.parent.iterdir():
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
    for former in list(_METHODS.parent.glob("**/__pycache__/*.nb[ci]")):  # where releases up to 0.2 kept them
        with suppress(OSError):
            former.unlink()


@cache
def _warn_once(message: str) -> None:
    log.warning(message)

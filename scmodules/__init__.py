"""SeisComP modules that pick, measure and locate.

`pick`, `locate`, `process` and `ScmodulesError` are the public interface for Python. All else in here is internal.
"""

import logging
from typing import TYPE_CHECKING

from scmodules.errors import ScmodulesError

__version__ = "0.2.0"
__all__ = ["ScmodulesError", "locate", "pick", "process"]

logging.getLogger(__name__).addHandler(logging.NullHandler())

if TYPE_CHECKING:
    from scmodules.api import locate, pick, process
else:

    def __getattr__(name: str) -> object:
        """ObsPy and numba take seconds to import, so the functions are loaded when they are first asked for."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from scmodules import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

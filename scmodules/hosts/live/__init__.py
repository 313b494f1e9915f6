"""The host inside SeisComP. No other package imports `seiscomp`."""

import sys

from scmodules.errors import ScmodulesError


def require_bindings(why: str) -> None:
    try:
        import seiscomp.client  # noqa: F401
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "seiscomp":
            fix = "SeisComP's Python bindings are not on the path; run it through `seiscomp exec`"
        else:
            python = "{}.{}".format(*sys.version_info)
            fix = (
                f"SeisComP's bindings do not load in Python {python} ({error}); `scmodules install` says what they need"
            )
        raise ScmodulesError(f"{why}, and {fix}") from None

"""The one way in to ObsPy's readers. Only the formats that a caller lists are tried, so no file is ever unpickled."""

import io
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from scmodules.errors import InputError


def read_with_obspy(kind: str, formats: Sequence[str], content: bytes, path: Path | None = None) -> tuple[str, Any]:
    """Return the first of those formats that the content has, and what ObsPy reads from it; or "" and None.

    `kind` is waveform, inventory or event. Give `path` if it holds just that content, since some formats keep their
    samples in a second file. Raises InputError, which does not name the file.
    """
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    def function(name: str, which: str) -> Any:
        return buffered_load_entry_point("obspy", f"obspy.plugin.{kind}.{name}", which)

    failure = None
    with _as_file(content, path) as file, warnings.catch_warnings(), redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        for name in (each for each in formats if each in ENTRY_POINTS[kind]):
            recognised = False
            with suppress(Exception):
                recognised = function(name, "isFormat")(file)
            try:
                if recognised and len(found := function(name, "readFormat")(file)):
                    return name, found
            except Exception as error:  # ObsPy raises many kinds
                failure = failure or f"looks like {name}, but cannot be read: {str(error).partition(chr(10))[0][:200]}"
    if failure:
        raise InputError(failure)
    return "", None


@contextmanager
def _as_file(content: bytes, path: Path | None) -> Iterator[str]:
    if path:
        yield str(path)
        return
    with tempfile.TemporaryDirectory(prefix="scmodules-") as folder:
        Path(folder, "input").write_bytes(content)
        yield str(Path(folder, "input"))

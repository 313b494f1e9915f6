"""What a module keeps across restarts, as versioned JSON."""

import json
from pathlib import Path
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.files import write_atomically

VERSION = 1


def read_state(path: Path, module: str) -> Any:
    """Return the stored state, or None if there is no such file yet."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != f"{module}-state":
            raise ValueError(f"it is not {module}'s")
        if content["version"] > VERSION:
            raise InputError(f"{path}: state format {content['version']} is newer than this release reads; upgrade")
        return content["state"]
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: damaged state file ({type(error).__name__}: {error}); move it away to start afresh")


def write_state(path: Path, module: str, state: Any) -> None:
    write_atomically(path, json.dumps({"format": f"{module}-state", "version": VERSION, "state": state}).encode())

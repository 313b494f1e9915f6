"""Change single keys in SeisComP's .cfg files, and leave the rest of each file as it is."""

import codecs
import difflib
import re
import shutil
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from scmodules.errors import InputError
from scmodules.formats.files import write_atomically
from scmodules.formats.metadata.cfg import local_folder
from scmodules.settings.configuration import Values


class Edit(NamedTuple):
    """A new value for one key of one module."""

    module: str
    key: str
    text: str
    is_default: bool = False
    """The value is the default, so the line can be taken out."""


def file_for(edit: Edit, values: Values, root: Path) -> Path:
    """Return the module's file in etc, unless the user's own folder has the last word on that key."""
    source = values[edit.key].source if edit.key in values else ""
    folder = local_folder() if source.startswith(f"{local_folder()}/") else root / "etc"
    return folder / f"{edit.module}.cfg"


def edited(text: str, edits: Iterable[Edit], may_remove: bool = True) -> str:
    r"""Return the file's text with those edits.

    A key's line is replaced where it is plainly the one that holds. Otherwise a line is added, and the last wins.

    >>> edited("a = 1  # why\nb = 2", [Edit("m", "a", "3"), Edit("m", "b", "0", True), Edit("m", "c", "x, y")])
    'a = 3  # why\nc = x, y\n'
    """
    end = "\r\n" if "\r\n" in text else "\n"
    text += end * bool(text and not text.endswith("\n"))
    plain = not re.search(r"^\s*(include|del)\s|\{\s*$", text, re.MULTILINE)
    for edit in edits:
        pattern = rf'^([ \t]*{re.escape(edit.key)}[ \t]*=[ \t]*)(?:[^#"\\\r\n]|"[^"\r\n]*")*?([ \t]*(?:#.*)?\r?\n)'
        lines = list(re.finditer(pattern, text, re.MULTILINE))
        if plain and len(lines) == 1 == len(re.findall(rf"^\s*{re.escape(edit.key)}\s*=", text, re.MULTILINE)):
            line = "" if edit.is_default and may_remove else lines[0][1] + edit.text + lines[0][2]
            text = text[: lines[0].start()] + line + text[lines[0].end() :]
        else:
            text += f"{edit.key} = {edit.text}{end}"
    return text


class Change(NamedTuple):
    """A file's text before and after its edits."""

    path: Path
    old: str
    new: str

    @classmethod
    def of(cls, path: Path, edits: Iterable[Edit]) -> "Change":
        """Work out the change that those edits make to a file. Raises InputError."""
        try:
            content = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError(f"{path}: is UTF-16, which SeisComP cannot read; save it as UTF-8")
        old = content.decode(errors="surrogateescape")
        # Without its line, a key of the user's own folder would fall back on the one in etc.
        return cls(path, old, edited(old, edits, may_remove=path.parent != local_folder()))

    def difference(self) -> str:
        old, new = (text.encode(errors="replace").decode().splitlines() for text in (self.old, self.new))
        return "\n".join(difflib.unified_diff(old, new, str(self.path), str(self.path), n=0, lineterm=""))

    def back_up(self) -> Path | None:
        """Copy the file and return the copy's path, or None if there is no file yet. Raises InputError."""
        if not self.path.exists():
            return None
        names = (f"{self.path.name}.{datetime.now():%Y%m%d}-{number}.bak" for number in count(1))
        backup = next(each for name in names if not (each := self.path.with_name(name)).exists())
        try:
            return Path(shutil.copy2(self.path, backup))
        except OSError as error:
            raise InputError(f"{backup}: cannot be written: {error.strerror}") from None

    def apply(self) -> None:
        """Write the changed file.

        The file keeps its permissions, since scmaster's holds a password. Raises InputError.
        """
        mode = self.path.stat().st_mode & 0o777 if self.path.exists() else 0o666
        write_atomically(self.path.resolve(), self.new.encode(errors="surrogateescape"), mode)

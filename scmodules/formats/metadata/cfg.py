"""SeisComP's .cfg files, read as SeisComP reads them."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path

from scmodules.errors import SettingError
from scmodules.settings.configuration import Value

LARGEST_BYTES = 4_000_000
DEEPEST_INCLUDE = 16
MOST_FILES = 200

_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\$\{(?P<reference>[^}]*)\}|\\(?P<escaped>.)|(?P<space>\s+)|(?P<plain>.)')
_BEFORE_COMMENT = re.compile(r'(?:\\"|"[^"]*(?:"|$)|[^"#])*')


def read_module_files(name: str, config_file: str | None, root: Path | str | None = None) -> dict[str, Value]:
    """Read that file alone, or else those of the SeisComP in `root` or SEISCOMP_ROOT, in its order."""
    reader = _Reader()
    if config_file:
        reader.read(Path(config_file), shared=False)
    elif root := root or os.environ.get("SEISCOMP_ROOT"):
        for folder in (Path(root, "etc", "defaults"), Path(root, "etc"), local_folder()):
            for stem in ("global", name):
                path = folder / f"{stem}.cfg"
                if path.is_file():
                    reader.read(path, shared=stem == "global")
    return reader.values


def local_folder() -> Path:
    return Path(os.environ.get("SEISCOMP_LOCAL_CONFIG") or Path.home() / ".seiscomp")


def parse_value(text: str, values: dict[str, Value], keep_blanks: bool = False) -> str:
    """Parse the value of one key.

    Quotes keep their text; outside them blanks go and ${name} is replaced. Raises ValueError.
    """
    parts = []
    for token in _TOKEN.finditer(text):
        name = token["reference"]
        if name is not None:
            if name not in values and name not in os.environ:
                raise ValueError(f"${{{name}}} is not defined")
            parts.append(values[name].text if name in values else os.environ[name])
        elif token["plain"] == '"':
            raise ValueError("a quotation mark is not closed")
        else:
            parts.append(token["quoted"] or token["escaped"] or token["plain"] or (token["space"] or "") * keep_blanks)
    if sum(map(len, parts)) > LARGEST_BYTES:
        raise ValueError("the value is too long")
    return "".join(parts)


class _Reader:
    """Reads files in turn, each with its includes, into one set of values."""

    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        self._files = 0

    def read(self, path: Path, shared: bool, blocks: tuple[str, ...] = (), depth: int = 0) -> None:
        self._files += 1
        outer = len(blocks)
        for number, entry in _entries(_text_of(path)):
            source = f"{path}, line {number}"
            key, equals, rest = (part.strip() for part in entry.partition("="))
            word, operand = [*entry.split(None, 1), ""][:2]
            prefix = "".join(block + "." for block in blocks)
            try:
                if equals and len(key.split()) == 1:
                    if not rest:
                        raise ValueError(f'{key} has no value; write "" for an empty one')
                    self.values[prefix + key] = Value(parse_value(rest, self.values), source, shared, str(path))
                elif entry.endswith("{") and len(entry[:-1].split()) == 1:
                    blocks += (entry[:-1].strip(),)
                elif entry == "}" and len(blocks) > outer:
                    blocks = blocks[:-1]
                elif word == "del" and operand:
                    for name in parse_value(operand, self.values).split(","):
                        self.values.pop(prefix + name, None)
                elif word == "include" and operand:
                    if depth >= DEEPEST_INCLUDE or self._files > MOST_FILES:
                        raise ValueError("too many includes; does a file include itself?")
                    self.read(
                        path.parent / os.path.expanduser(parse_value(operand, self.values)), shared, blocks, depth + 1
                    )
                else:
                    raise ValueError(f"expected key = value, found {entry[:60]!r}")
            except ValueError as error:
                raise SettingError(f"{source}: {error}") from None
        if len(blocks) > outer:
            raise SettingError(f"{path}: the block {blocks[-1]} is not closed")


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise SettingError(f"{path}: {error.strerror}") from None
    if len(content) > LARGEST_BYTES:
        raise SettingError(f"{path}: larger than {LARGEST_BYTES // 10**6} MB, so not a configuration file")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise SettingError(f"{path}: not a text file; save it as UTF-8")
    return text


def _entries(text: str) -> Iterator[tuple[int, str]]:
    """Yield each entry with the number of its first line, without comments and with continued lines joined."""
    entry = ""
    first = 0
    for number, line in enumerate(re.split(r"\r\n|\n|\r", text), 1):
        if not line.strip():
            continue
        first = first if entry else number
        code = _BEFORE_COMMENT.match(entry + line.strip())
        entry = code[0].strip() if code else ""
        if entry.endswith("\\"):
            entry = entry[:-1]
        elif entry:
            yield first, entry
            entry = ""
    if entry:
        yield first, entry

"""Tables as people and spreadsheets save them: any delimiter, a title above the header, decimal commas."""

import codecs
import csv
import logging
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from scmodules.errors import InputError
from scmodules.times import parse_time

log = logging.getLogger(__name__)

LARGEST_BYTES = 200_000_000
HEADER_WITHIN_LINES = 50
MOST_NAMED = 5
Value = TypeVar("Value")
Columns = Mapping[str, str]
"""For each column that is read, a regular expression for its title: in lower case, with only letters and digits."""

_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)


@dataclass(frozen=True)
class Row:
    """One line's cells, by column. Each reading raises ValueError, which names the column and the value."""

    cells: Mapping[str, str]
    decimal_mark: str

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        text = self.text(column).replace("\u2212", "-").rstrip("\u00b0")
        if text.lower() in ("", "-", "na", "n/a", "nan", "none", "null"):
            return None
        grouping = "." if self.decimal_mark == "," else ","
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}'\s]\d{{3}})+({re.escape(self.decimal_mark)}\d*)?", text):
            text = re.sub(rf"[{grouping}'\s]", "", text)
        try:
            if math.isfinite(value := float(text.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise ValueError(f"{column} is {self.text(column)!r}, not a number")

    def time_ns(self, *columns: str) -> int | None:
        """Of a date and a time, in one column or two; or of seconds since 1970.

        >>> Row({"d": "2.1.1970", "t": "0:00:01,5"}, ",").time_ns("d", "t")
        86401500000000
        """
        text = " ".join(filter(None, map(self.text, columns))).removesuffix("UTC").strip().replace(",", ".")
        if not text:
            return None
        if match := re.fullmatch(r"(\d{9,10})(?:\.(\d*))?", text):
            return int(match[1] + (match[2] or "").ljust(9, "0")[:9])
        date, clock = [*re.split(r"[Tt\s]+", text, maxsplit=1), ""][:2]
        if found := next(filter(None, (each.fullmatch(date) for each in _DATES)), None):
            date = f"{found['year']}-{found['month']:0>2}-{found['day']:0>2}"
        clock = re.sub(r"^(?=\d:)", "0", clock.upper().replace(" ", ""))
        try:
            return parse_time(f"{date} {clock}")
        except ValueError:
            raise ValueError(f"{columns[-1]} is {text!r}; write it as 2024-01-31T12:00:00.00") from None


def read_table(
    source: str, content: bytes, columns: Columns, needed: Collection[str], read: Callable[[Row], Value]
) -> list[Value] | None:
    """None if no line near the top has the needed titles. A row that cannot be read is named, and left out."""
    if not (header := _header(decode(content[:65_536]), columns, needed)):
        return None
    if len(content) > LARGEST_BYTES:
        raise InputError(f"{source}: larger than the limit of {LARGEST_BYTES // 10**6} MB for a table")
    first, delimiter, names = header
    rows = []
    for number, line in enumerate(_lines(decode(content))[first + 1 :], first + 2):
        cells = {name: cell for name, cell in zip(names, _cells(line, delimiter)) if name}
        if any(cells.values()) and not line.lstrip().startswith("#") and _names(line, delimiter, columns) != names:
            rows.append((number, cells))
    decimal_mark, values, faults = _decimal_mark(cell for _, cells in rows for cell in cells.values()), [], []
    for number, cells in rows:
        try:
            values.append(read(Row(cells, decimal_mark)))
        except ValueError as error:
            faults.append(f"{source}, line {number}: {error}")
    if not values:
        raise InputError(faults[0] if faults else f"{source}: the table has no rows")
    for fault in faults[:MOST_NAMED]:
        log.warning("%s; that row is left out", fault)
    if len(faults) > MOST_NAMED:
        log.warning("%s: %d rows in all are left out", source, len(faults))
    return values


def decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    return content.decode("utf-8-sig", errors="replace")


def _lines(text: str) -> list[str]:
    return re.split(r"\r\n|\n|\r", text)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = (
            line.split() if delimiter == " " else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        )
    except (csv.Error, StopIteration):
        return []
    return [cell.strip().removeprefix("'") for cell in cells]


def _names(line: str, delimiter: str, columns: Columns) -> list[str]:
    """The column that each cell is the title of, or "". Where two cells fit one column, the first does."""
    names: list[str] = []
    for cell in _cells(line.lstrip("# "), delimiter):
        title = re.sub(r"[^a-z0-9]", "", cell.lower())
        names.append(next((k for k, own in columns.items() if k not in names and re.fullmatch(own, title)), ""))
    return names


def _header(text: str, columns: Columns, needed: Collection[str]) -> tuple[int, str, list[str]] | None:
    """The number of its line, the delimiter, and the columns."""
    for number, line in enumerate(_lines(text)[:HEADER_WITHIN_LINES]):
        for delimiter in ",;\t| ":
            if set(names := _names(line, delimiter, columns)).issuperset(needed):
                return number, delimiter, names
    return None


def _decimal_mark(cells: Iterator[str]) -> str:
    """1,234 and 1.234 may be thousands, so those decide only if nothing else does."""
    plain: list[str] = []
    for cell in cells:
        if match := re.fullmatch(r"[+\-\u2212]?(\d*)([.,])(\d+)", cell):
            if len(match[3]) != 3 or len(match[1]) > 3 or match[1] in ("", "0"):
                return match[2]
            plain.append(match[2])
    return max(".,", key=plain.count)

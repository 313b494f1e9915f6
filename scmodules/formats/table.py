"""Tables as people and spreadsheets save them: any delimiter, a title above the header, decimal commas."""

import codecs
import csv
import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from scmodules.errors import InputError
from scmodules.formats.table_row import Row
from scmodules.formats.table_titles import Columns, Title, assign, near_misses, title_of

log = logging.getLogger(__name__)

LARGEST_BYTES = 200_000_000
HEADER_WITHIN_LINES = 50
MOST_NAMED = 5
Value = TypeVar("Value")
Layouts = Sequence[Collection[str]]
"""Each is a set of columns that is enough for a table."""

_SPLIT_CELLS = (
    (re.compile(r"\d+[-/.]\d\d?[-/.]\d+"), re.compile(r"\d\d?:\d\d\S*")),
    (re.compile(r".*\d:\d\d\S*"), re.compile(r"UTC|Z|[+-]\d\d:\d\d")),
    (re.compile(r".*\d[\u00b0'\u2032]"), re.compile(r"[\d.,]+['\u2032\u2033\"][NSEW]?")),
    (re.compile(r"[-\d.,\u00b0'\u2032\u2033\" ]+"), re.compile(r"[NSEW]")),
)
"""What blanks may part and is yet one cell: a date and its time, a time and its zone, the parts of an angle."""


class _Header(NamedTuple):
    number: int
    line: str
    delimiter: str
    titles: list[Title]
    ties: list[list[Title]]


def read_table(
    source: str, content: bytes, columns: Columns, layouts: Layouts, read: Callable[[Row], Value]
) -> list[Value] | None:
    """Return None if no line near the top has a layout's titles. A row that cannot be read is named and left out."""
    header = _header(_lines(decode(content[:65_536])), columns, layouts)
    if not header:
        return None
    if len(content) > LARGEST_BYTES:
        raise InputError(f"{source}: larger than the limit of {LARGEST_BYTES // 10**6} MB for a table")
    for tie in header.ties[:1]:
        rivals = " and ".join(repr(each.text) for each in tie)
        raise InputError(f"{source}: the columns {rivals} could each be {tie[0].column}; give only one that title")
    for text, column in near_misses(header.titles, columns):
        log.warning("%s: the column %r is not used; if it is %s, give it that title", source, text, column)
    rows, faults = _rows(source, _lines(decode(content)), header)
    decimal_mark = _decimal_mark(cell for cells in rows.values() for cell in cells.values())
    factors = {title.column: title.factor for title in header.titles if title.factor != 1}
    values = []
    for number, cells in rows.items():
        try:
            values.append(read(Row(cells, decimal_mark, factors)))
        except ValueError as error:
            faults[number] = str(error)
    named = [f"{source}, line {number}: {fault}" for number, fault in sorted(faults.items())[:MOST_NAMED]]
    if not values:
        raise InputError(named[0] if named else f"{source}: the table has no rows")
    for fault in named:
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


def _rows(source: str, lines: Sequence[str], header: _Header) -> tuple[dict[int, dict[str, str]], dict[int, str]]:
    """Return each row's cells by column, and the faults of the rows that have too many. Both go by line number."""
    rows = {}
    faults = {}
    short = []
    width = len(header.titles)
    own_cells = _cells(header.line.lstrip("# "), header.delimiter)
    for number, line in enumerate(lines[header.number + 1 :], header.number + 2):
        cells = _cells(line, header.delimiter)
        if not any(cells) or line.lstrip().startswith("#") or cells == own_cells or re.fullmatch(r"[-=+:|\s]+", line):
            continue
        cells = _fitted(cells, line, header)
        if len(cells) > width:
            hint = "; are its decimals written with commas?" * (header.delimiter == ",")
            faults[number] = f"it has {len(cells)} cells, and the header {width} columns{hint}"
            continue
        short += [number] * any(title.column for title in header.titles[len(cells) :])
        named = {title.column: cell for title, cell in zip(header.titles, cells) if title.column}
        if any(named.values()):
            rows[number] = named
    if short:
        log.warning("%s, line %d: it has fewer cells than the header; the last are taken as empty", source, short[0])
    return rows, faults


def _fitted(cells: list[str], line: str, header: _Header) -> list[str]:
    """Return a row's cells, as many as the header has titles if their meaning allows it."""
    width = len(header.titles)
    comment = next((at for at, cell in enumerate(cells) if at >= width and cell.startswith("#")), len(cells))
    cells = cells[:comment]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    if header.delimiter != " ":
        return cells
    for left, right in _SPLIT_CELLS:
        place = 0
        while len(cells) > width and place < len(cells) - 1:
            if left.fullmatch(cells[place]) and right.fullmatch(cells[place + 1]):
                cells[place : place + 2] = [" ".join(cells[place : place + 2])]
            else:
                place += 1
    if len(cells) > width and not header.titles[-1].column:  # free text, such as a site's name
        return cells[:width]
    return cells if len(cells) == width else _under_titles(line, header) or cells


def _under_titles(line: str, header: _Header) -> list[str] | None:
    """Return the cells of a row in aligned columns, if each of its words stands under exactly one title."""
    spans = []
    end = 0
    for title in header.titles:
        start = header.line.index(title.text.split()[0], end)
        last = title.text.split()[-1]
        end = header.line.index(last, start) + len(last)
        spans.append((start, end))
    cells = [""] * len(spans)
    for word in re.finditer(r"\S+(?: \S+)*", line):
        above = [at for at, (start, end) in enumerate(spans) if word.start() < end and start < word.end()]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = word[0]
    return cells


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        if delimiter == " ":
            cells = [cell.strip('"') if cell[0] == '"' else cell for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, StopIteration):
        return []
    return [cell.strip().removeprefix("'") for cell in cells]


def _header(lines: Sequence[str], columns: Columns, layouts: Layouts) -> _Header | None:
    for number, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        for delimiter in ",;\t| ":
            texts = _cells(line.lstrip("# "), delimiter)
            if delimiter == " ":
                rows = (each for each in lines[number + 1 :] if re.search(r"\d", each))
                texts = _whole_titles(list(filter(None, texts)), len(next(rows, "").split()), line, columns)
            if len(texts) > 1:
                titles, ties = assign(texts, columns)
                if any(map({title.column for title in titles}.issuperset, layouts)):
                    return _Header(number, line, delimiter, titles, ties)
    return None


def _whole_titles(words: list[str], cells: int, line: str, columns: Columns) -> list[str]:
    """Join the words of a header that are one title. The first row has so many cells."""
    titles = words[:1]
    for before, word in pairwise(words):
        joined = f"{titles[-1]} {word}"
        is_known = f"{before} {word}" in line and title_of(joined, columns).column
        is_spare = len(words) > cells or not title_of(word, columns).column
        if word[0] in "([" or (is_known and is_spare):
            titles[-1] = joined
        else:
            titles.append(word)
    by_gaps = re.split(r"\s{2,}", line.strip("# "))
    return by_gaps if len(titles) > cells == len(by_gaps) else titles


def _decimal_mark(cells: Iterator[str]) -> str:
    """Return the table's decimal mark. 1,234 and 1.234 may be thousands, so those decide only if nothing else does."""
    plain: list[str] = []
    for cell in cells:
        match = re.fullmatch(r"[+\-\u2212]?(\d*)([.,])(\d+)", cell)
        if match:
            if len(match[3]) != 3 or len(match[1]) > 3 or match[1] in ("", "0"):
                return match[2]
            plain.append(match[2])
    return max(".,", key=plain.count)

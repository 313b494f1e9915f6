"""Which column each title of a table stands for, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from types import MappingProxyType
from typing import NamedTuple

METRES = {"m": 1.0, "masl": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001, "msec": 0.001}
DEGREES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "dd": 1.0}
SHORTEST_LIKENESS = 4
"""Shorter words are alike by chance."""


class Column(NamedTuple):
    """The titles of one column, as regular expressions in lower case with only letters and digits."""

    titles: str
    vague_titles: str = "(?!)"
    """These count only where the table has none of the others."""
    units: Mapping[str, float] = MappingProxyType({})
    """What may follow a title, with the factor that brings its numbers to the column's own unit."""


Columns = Mapping[str, Column]
"""By name. A title that is the name itself is exact."""


class Title(NamedTuple):
    """One cell of a header."""

    text: str
    column: str = ""
    """It is empty for a title that is not used."""
    factor: float = 1.0
    rank: int = 0
    """The lowest wins: 0 is exact, and 2 vague."""


def plain(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


def title_of(text: str, columns: Columns) -> Title:
    """Return the column that fits a title best, whatever other titles there are."""
    word = plain(text)
    fits = []
    for name, column in columns.items() if word[:1].isalpha() else ():
        for unit, factor in {"": 1.0, **column.units}.items():
            stem = word.removesuffix(unit)
            ranks = (re.escape(plain(name)), column.titles, column.vague_titles) if word.endswith(unit) else ()
            fits += [Title(text, name, factor, rank) for rank, own in enumerate(ranks) if re.fullmatch(own, stem)]
    return min(fits, key=lambda each: each.rank, default=Title(text))


def assign(texts: Sequence[str], columns: Columns) -> tuple[list[Title], list[list[Title]]]:
    """Return a header's titles with each column given to the best, and the groups of titles that tie for a column."""
    titles = [title_of(text, columns) for text in texts]
    ties = []
    for name in columns:
        rivals = sorted((at for at, each in enumerate(titles) if each.column == name), key=lambda at: titles[at].rank)
        best = [titles[at] for at in rivals if titles[at].rank == titles[rivals[0]].rank]
        ties += [best] * (len(best) > 1)
        for place in rivals[1:]:
            titles[place] = Title(texts[place])
    return titles, ties


def near_misses(titles: Sequence[Title], columns: Columns) -> list[tuple[str, str]]:
    """Return each unused title that looks meant for a column which the table lacks, with that column."""
    missing = [name for name in columns if all(each.column != name for each in titles)]
    return [
        (title.text, name)
        for title in titles
        for name in missing
        if not title.column and _looks_like(plain(title.text), plain(name), columns[name])
    ]


def _looks_like(word: str, name: str, column: Column) -> bool:
    """Return whether the word is the name mistyped, or one of the column's titles with an unknown unit after it."""
    is_mistyped = len(name) > SHORTEST_LIKENESS and SequenceMatcher(None, word, name).ratio() > 0.85
    stems = (word[:end] for end in range(SHORTEST_LIKENESS, len(word)))
    return is_mistyped or (bool(column.units) and any(re.fullmatch(column.titles, stem) for stem in stems))

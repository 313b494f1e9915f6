"""One row of a table: its cells as text, numbers, angles and times."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from scmodules.times import parse_time, to_ns

_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)
_BLANKS = ("", "-", "na", "n/a", "nan", "nat", "none", "null")
_ANGLE = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<degrees>\d+(?:[.,]\d*)?)"
    r"(?:[\u00b0\u00ba\ufffd:d\s]+(?P<minutes>\d+(?:[.,]\d*)?)"
    r"(?:['\u2032\u2019:m\s]+(?P<seconds>\d+(?:[.,]\d*)?))?)?[\u00b0\u00ba\ufffd'\u2032\u2019\u2033\u201d\"\s]*"
)


@dataclass(frozen=True)
class Row:
    """One line's cells, by column. Each reading raises ValueError, which names the column and the value."""

    cells: Mapping[str, str]
    decimal_mark: str
    factors: Mapping[str, float] = field(default_factory=dict)
    """By column, from the unit in its title."""

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def is_blank(self, column: str) -> bool:
        return self.text(column).lower() in _BLANKS

    def number(self, column: str) -> float | None:
        if self.is_blank(column):
            return None
        text = self.text(column).replace("\u2212", "-").rstrip("\u00b0")
        grouping = "." if self.decimal_mark == "," else ","
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}'\s]\d{{3}})+({re.escape(self.decimal_mark)}\d*)?", text):
            text = re.sub(rf"[{grouping}'\s]", "", text)
        try:
            value = float(text.replace(",", "."))
            if math.isfinite(value):
                return value * self.factors.get(column, 1.0)
        except ValueError:
            pass
        raise ValueError(f"{column} is {self.text(column)!r}, not a number")

    def degrees(self, column: str, sides: str) -> float | None:
        """Read an angle whose minutes, seconds and hemisphere are in its cell, or in columns that are named after it.

        `sides` has the letters of the positive and the negative hemisphere.

        >>> Row({"x": "8 30.0'W"}, ".").degrees("x", "EW"), Row({"y": "-0", "y minutes": "45"}, ".").degrees("y", "NS")
        (-8.5, -0.75)
        """
        if self.is_blank(column):
            return None
        text = self.text(column)
        side = self.text(f"{column} side")[:1].upper()
        lettered = re.fullmatch(rf"([{sides}])\s*([-+\d].*)", text, re.I)
        if lettered:
            side = lettered[1].upper()
            text = lettered[2]
        elif lettered := re.fullmatch(rf"(.*\d.*?)\s*([{sides}])", text, re.I):
            text = lettered[1]
            side = lettered[2].upper()
        if side not in sides:
            raise ValueError(f"the hemisphere of {column} is {side!r}; write {sides[0]} or {sides[1]}")
        found = _ANGLE.fullmatch(text)
        if found:
            whole, *parts = (
                float((found[name] or "0").replace(",", ".")) for name in ("degrees", "minutes", "seconds")
            )
            is_negative = found["sign"] not in ("", "+")
        else:
            value = Row({column: text}, self.decimal_mark).number(column) or 0.0
            whole = abs(value)
            parts = [0.0, 0.0]
            is_negative = value < 0
        minutes, seconds = (
            own or self.number(f"{column} {name}") or 0.0 for own, name in zip(parts, ("minutes", "seconds"))
        )
        if not (0 <= minutes < 60 and 0 <= seconds < 60) or (is_negative and side == sides[0]):
            raise ValueError(f"{column} is {self.text(column)!r}, which is no angle")
        angle = (whole + minutes / 60 + seconds / 3600) * self.factors.get(column, 1.0)
        return -angle if is_negative or side == sides[1] else angle

    def time_ns(self, *columns: str) -> int | None:
        """Read a date and a time, in one column or two; or seconds since 1970.

        >>> Row({"d": "2.1.1970", "t": "0:00:01,5"}, ",").time_ns("d", "t")
        86401500000000
        """
        text = " ".join(self.text(each) for each in columns if not self.is_blank(each))
        text = text.removesuffix("UTC").strip().replace(",", ".")
        if not text:
            return None
        match = re.fullmatch(r"(\d{9,10})(?:\.(\d*))?", text)
        if match:
            return round(int(match[1] + (match[2] or "").ljust(9, "0")[:9]), -3)  # a float holds no more
        if re.fullmatch(r"1\d{12}(\d{3}){0,2}", text):  # milliseconds, microseconds or nanoseconds, as pandas has them
            return int(text.ljust(19, "0"))
        date, clock = [*re.split(r"[Tt\s]+", text, maxsplit=1), ""][:2]
        found = next(filter(None, (each.fullmatch(date) for each in _DATES)), None)
        if found:
            date = f"{found['year']}-{found['month']:0>2}-{found['day']:0>2}"
        clock = re.sub(r"^(?=\d:)", "0", clock.upper().replace(" ", ""))
        try:
            return parse_time(f"{date} {clock}")
        except ValueError:
            raise ValueError(f"{columns[-1]} is {text!r}; write it as 2024-01-31T12:00:00.00") from None

    def calendar_time_ns(self) -> int:
        """Read a time whose parts have the columns year, month, day, hour, minute and seconds, or a date for three."""
        year, month, day, hour, minute = (
            int(self.number(name) or 0) for name in ("year", "month", "day", "hour", "minute")
        )
        try:
            midnight_ns = parse_time(f"{year:04}-{month:02}-{day:02}") if year else self.time_ns("date")
        except ValueError:
            midnight_ns = None
        if midnight_ns is None:
            raise ValueError("it has no date that can be right")
        return midnight_ns + to_ns(3600 * hour + 60 * minute + (self.number("seconds") or 0.0))

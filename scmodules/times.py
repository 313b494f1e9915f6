"""Times are integer nanoseconds since 1970, UTC."""

import re
from datetime import datetime, timedelta
from functools import lru_cache

MICROSECOND = 1_000
SECOND = 1_000_000_000
DAY = 86_400 * SECOND
NEVER = 2**63 - 1

_EPOCH = datetime(1970, 1, 1)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?(?:Z|([+-])(\d\d):?(\d\d))?")


def to_ns(seconds: float) -> int:
    return round(seconds * SECOND)


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def format_time(time_ns: int) -> str:
    """
    >>> format_time(1_500_000_000)
    '1970-01-01T00:00:01.500000Z'
    """
    minute, microseconds = divmod((time_ns + 500) // 1000, 60_000_000)
    return f"{_minute_text(minute)}:{microseconds // 1_000_000:02}.{microseconds % 1_000_000:06}Z"


def clock(time_ns: int, decimals: int = 0) -> str:
    """Return the time for people, rounded to that many decimals of a second.

    >>> clock(59_960_000_000, 1), clock(1_400_000_000)
    ('1970-01-01 00:01:00.0', '1970-01-01 00:00:01')
    """
    text = format_time(round(time_ns, decimals - 9))
    return text[: 20 + decimals].rstrip(".").replace("T", " ")


@lru_cache(maxsize=256)
def _minute_text(minute: int) -> str:
    return (_EPOCH + timedelta(minutes=minute)).isoformat(timespec="minutes")


def parse_time(text: str) -> int:
    """Read ISO 8601 with any number of decimals, which `fromisoformat` cannot before Python 3.11.

    >>> parse_time("1970-01-01T01:00:01.25+01:00")
    1250000000
    """
    match = _ISO.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a time such as 2024-01-31T12:00:00Z")
    day, hour, minute, second, fraction, sign, zone_hours, zone_minutes = match.groups()
    seconds = _minute_s(day, hour, minute) + int(second or 0)
    if sign:
        seconds -= int(sign + "1") * (int(zone_hours) * 3600 + int(zone_minutes) * 60)
    return seconds * SECOND + int((fraction or "").ljust(9, "0")[:9])


@lru_cache(maxsize=256)
def _minute_s(date: str, hour: str | None, minute: str | None) -> int:
    year, month, day = map(int, date.split("-"))
    return (datetime(year, month, day, int(hour or 0), int(minute or 0)) - _EPOCH) // timedelta(seconds=1)

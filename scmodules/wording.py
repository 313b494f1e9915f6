"""Counts in messages."""

from collections.abc import Sequence


def plural(count: int, noun: str) -> str:
    """Return a count with its noun. The noun is given in the singular. Its last word takes an s.

    >>> plural(1, "direction"), plural(0, "origin fingerprint")
    ('1 direction', '0 origin fingerprints')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listing(items: Sequence[str]) -> str:
    """
    >>> listing(["a"]), listing(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def duration(seconds: float) -> str:
    """Return it rounded as a person would.

    >>> duration(42.0), duration(400.0), duration(9000.0), duration(1e6)
    ('42 s', '7 min', '2.5 hours', '12 days')
    """
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} hours" if seconds < 200_000 else f"{seconds / 86_400:.0f} days"

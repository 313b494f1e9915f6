"""Counts in messages."""

from collections.abc import Sequence


def plural(count: int, noun: str) -> str:
    """The noun is given in the singular. Its last word takes an s.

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

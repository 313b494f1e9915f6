"""Lines with fixed columns, as Fortran programs read them."""

from collections.abc import Mapping


def fixed_line(texts: Mapping[int, str]) -> str:
    """Return the texts, each from its column on. The first column is 1.

    >>> fixed_line({2: "ab", 6: "c"})
    ' ab  c'
    """
    line = ""
    for column, text in sorted(texts.items()):
        line = line.ljust(column - 1) + text
    return line


def figure(value: float | None, width: int, decimals: int) -> str:
    """Return a number in that many columns, with fewer decimals if need be. One that cannot fit is blank.

    >>> figure(1.25, 4, 1), figure(123.45, 4, 1), figure(12345.0, 4, 1), figure(None, 2, 0)
    (' 1.2', ' 123', '    ', '  ')
    """
    texts = () if value is None else (f"{value:{width}.{places}f}" for places in range(decimals, -1, -1))
    return next((text for text in texts if len(text) == width), " " * width)

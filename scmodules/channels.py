"""What a channel's code says of its sensor and component, in SEED's way or in an older one."""

import re
from functools import lru_cache

NAMED = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
"""The azimuth and dip that a component's letter implies."""
ANY = "*"
"""The channel of an inventory's entry that has only the station's position."""
_WORDS = {"UD": "Z", "UP": "Z", "V": "Z", "VERT": "Z", "VERTICAL": "Z", "NS": "N", "NORTH": "N", "EW": "E", "EAST": "E"}


@lru_cache(maxsize=1024)
def split_channel(code: str) -> tuple[str, str]:
    """Return the sensor's two letters, and the component's one. A code that names no instrument is a seismometer's.

    >>> [split_channel(code) for code in ("HHZ", "bh1", "S Z", "N", "UD2", "")]
    [('HH', 'Z'), ('BH', '1'), ('SH', 'Z'), ('XH', 'N'), ('2H', 'Z'), ('XH', '')]
    """
    code = code.upper().replace(" ", "")
    word = re.fullmatch(r"([A-Z]+)(\d?)", code)
    if word and word[1] in _WORDS:
        return f"{word[2] or 'X'}H", _WORDS[word[1]]
    if len(code) < 2 and code != ANY:
        return "XH", code
    if len(code) == 2 and code[1] in "ZNE123":
        return f"{code[0]}H", code[1]
    return code[:2], code[2:3]


def component_of(code: str) -> str:
    return split_channel(code)[1]

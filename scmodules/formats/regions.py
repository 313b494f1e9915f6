"""The names of Flinn and Engdahl's regions, from the tables that come with ObsPy."""

from functools import cache
from typing import Any

from scmodules.methods.location.earth.geodesy import wrapped

_SPELLINGS = {"Usa": "USA", "Png": "PNG", "Of": "of", "And": "and", "The": "the", "De": "de", "Del": "del"}


@cache
def _regions() -> Any:
    from obspy.geodetics import FlinnEngdahl

    return FlinnEngdahl()


def region_name(latitude: float, longitude: float) -> str:
    """Return the name of the region that holds a place.

    >>> region_name(46.8, 368.2)
    'SWITZERLAND'
    """
    return str(_regions().get_region(float(wrapped(longitude)), latitude))


def region_title(latitude: float, longitude: float) -> str:
    """Return that name as prose would have it.

    >>> region_title(32.5, -83.5), region_title(38.3, 142.4), region_title(-43.5, 171.0)
    ('Georgia, USA', 'Near East Coast of Honshu, Japan', 'South Island, New Zealand')
    """
    words = region_name(latitude, longitude).title().split()
    return " ".join(words[:1] + [_SPELLINGS.get(word, word) for word in words[1:]]).replace("'S ", "'s ")

"""The names of Flinn and Engdahl's regions, from the tables that come with ObsPy."""

from functools import cache
from typing import Any

from scmodules.methods.location.earth.geodesy import wrapped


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

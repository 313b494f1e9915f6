"""Distance and direction on the WGS84 ellipsoid."""

from geographiclib.geodesic import Geodesic

KM_PER_DEG = 111.19492664455873
"""On the sphere that travel-time tables use."""


def distance_azimuths(lat1: float, lon1: float, lat2: float, lon2: float) -> tuple[float, float, float]:
    """The distance in km, the azimuth from the first point to the second, and that from the second to the first."""
    line = Geodesic.WGS84.Inverse(lat1, lon1, lat2, lon2)
    return line["s12"] / 1000, line["azi1"] % 360, (line["azi2"] + 180) % 360

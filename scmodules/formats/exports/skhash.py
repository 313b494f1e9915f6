"""SKHASH's table of first motions with their rays, and a control file that reads it."""

import math
from collections.abc import Iterator

import numpy as np

from scmodules.formats.catalogues.tables import to_csv
from scmodules.formats.exports.bulletin import Bulletin, BulletinEvent
from scmodules.methods.location.earth.velocity import VelocityModel

CODE_LENGTH = 8
CANNOT_HOLD = "times or amplitudes; only the P picks that have a polarity are written"
SIGNS = {"positive": 1.0, "negative": -1.0}
EMERGENT_WEIGHT = 0.5
"""SKHASH gives this weight to the emergent onsets of a network's phase file."""
UNSTATED_EPICENTRE_KM, UNSTATED_DEPTH_KM = 1.0, 2.0
MODEL_ERROR_DEG = 5.0
"""What the velocity model adds to a take-off angle's error."""
CONTROL = """$input_format
skhash

$fpfile
polarities.csv

$flip_takeoff # the angles are from straight down, as in QuakeML
True

$azmax # a wide error of azimuth is weighed, and leaves no station out
0

$outfile1
mechanisms.csv
"""


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    model = bulletin.earth.model()
    by_event = [list(_rows(event, model)) for event in bulletin.first_arrivals()]
    bulletin.notes["events left out, which have no polarity"] = by_event.count([])
    header = (
        "event_id network station location channel p_polarity takeoff takeoff_uncertainty azimuth azimuth_uncertainty "
        "sr_dist_km origin_latitude origin_longitude origin_depth_km"
    )
    return {"polarities.csv": to_csv(header, (row for own in by_event for row in own)), "control.txt": CONTROL.encode()}


def _rows(event: BulletinEvent, model: VelocityModel) -> Iterator[tuple[object, ...]]:
    """Yield a row for each polarity.

    An arrival that has no take-off angle gets the model's. The errors are those that the origin's errors bring.
    """
    origin = event.origin
    details = event.details
    depth_km = max(origin.depth_km or 0.0, 0.0)
    across_km = max(details.north_sigma_km or 0.0, details.east_sigma_km or 0.0) or UNSTATED_EPICENTRE_KM
    depths_km = depth_km + np.array([0.0, -1.0, 1.0]) * (details.depth_sigma_km or UNSTATED_DEPTH_KM)
    for phase in (each for each in event.phases if each.pick.wave == "P" and each.pick.polarity in SIGNS):
        pick = phase.pick
        distance_km, azimuth_deg = phase.path_from(origin)
        _, by_distance, by_depth = model.times(
            0, np.array(distance_km), depths_km.clip(0), phase.station.site.elevation_m / 1000
        )
        angles_deg = np.degrees(np.arctan2(by_distance, -by_depth))
        yield (
            event.number, *(code or "none" for code in pick.stream._replace(station=phase.station.code)),
            SIGNS[pick.polarity or ""] * (EMERGENT_WEIGHT if pick.onset == "emergent" else 1.0),
            round(phase.arrival.takeoff_deg or float(angles_deg[0]), 1),
            round(math.hypot(MODEL_ERROR_DEG, np.ptp(angles_deg) / 2), 1),
            round(azimuth_deg % 360, 1), round(math.degrees(math.atan2(across_km, distance_km)), 1),
            round(distance_km, 2), origin.latitude, origin.longitude, depth_km,
        )  # fmt: skip

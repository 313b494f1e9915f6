"""Other agencies' origins: which of our picks they explain, and which of our events they are."""

import math
import zlib
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from scmodules.identifiers import public_id
from scmodules.methods.location.earth import iasp91
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, distance_azimuths, great_circle
from scmodules.model import Arrival, Origin, Pick, Provenance, Site
from scmodules.processors.order import SendAfter
from scmodules.times import SECOND

WINDOW_S, WINDOW_SHARE, WIDEST_WINDOW_S = 1.5, 0.04, 10.0
"""Another author's origin predicts a P to this, plus this share of the travel time, but to no worse than that."""
AGREEMENT_S = 2.0
"""Its error is much the same at all stations, so their residuals lie within this of each other's middle."""
LEAST_STATIONS, ABOVE_CHANCE = 3, 3.0
"""It needs so many picks, and that many times as many more as chance would bring."""
LOCAL_S, LOCAL_KM = 5.0, 20.0
"""Two agencies' origins of one local event differ by up to this much, beside our ellipse."""
PROBABILITY = 0.99
"""Another agency's origin is trusted as far as any of ours can be."""
UNKNOWN_DEPTH_KM = 10.0


def window_s(travel_s: float) -> float:
    return min(WINDOW_S + WINDOW_SHARE * travel_s, WIDEST_WINDOW_S)


def explained(imported: Origin, picks: Iterable[tuple[Pick, Site]], rate_per_s: float) -> list[tuple[Pick, Arrival]]:
    """Return the P of each station that a far origin predicts. `rate_per_s` is of the whole network's stray picks."""
    near = []
    for pick, site in picks:
        distance_km, azimuth_deg, _ = distance_azimuths(
            imported.latitude, imported.longitude, site.latitude, site.longitude
        )
        travel_s = iasp91.first_arrival_s("P", distance_km, imported.depth_km)
        residual_s = (pick.time_ns - imported.time_ns) / SECOND - travel_s
        if abs(residual_s) < window_s(travel_s):
            arrival = Arrival(
                pick.id, "P", backazimuth_used=False, weight=1.0, distance_deg=round(distance_km / KM_PER_DEG, 6),
                azimuth_deg=round(azimuth_deg, 1) % 360, residual_s=round(residual_s, 3), guided=bool(pick.guided_by),
            )  # fmt: skip
            near.append((pick, arrival))
    if not near:
        return []
    residuals_s = np.array([arrival.residual_s for _, arrival in near])
    middle_s = residuals_s[(np.abs(residuals_s - residuals_s[:, None]) < AGREEMENT_S).sum(axis=1).argmax()]
    by_station: dict[tuple[str, str], tuple[Pick, Arrival]] = {}
    for place in np.argsort(np.abs(residuals_s - middle_s)).tolist():
        if abs(residuals_s[place] - middle_s) < AGREEMENT_S:
            by_station.setdefault(near[place][0].stream.station_key, near[place])
    found = sorted(by_station.values(), key=lambda each: (each[0].time_ns, each[0].id))
    own = sum(not pick.guided_by for pick, _ in found)
    return found if own >= LEAST_STATIONS + int(ABOVE_CHANCE * rate_per_s * 2 * AGREEMENT_S) else []


def with_our_picks(name: str, imported: Origin, found: Sequence[tuple[Pick, Arrival]], method: str) -> Origin:
    """Return an origin of ours at the imported hypocentre, so that it gets arrivals, and scmag a magnitude."""
    picks, arrivals = zip(*found)
    azimuths_deg = sorted(each.azimuth_deg for each in arrivals)
    rms_s = math.sqrt(sum(each.residual_s**2 for each in arrivals) / len(arrivals))
    content = f"{imported.id} {imported.time_ns} {imported.latitude} {imported.longitude} {[pick.id for pick in picks]}"
    return Origin(
        id=public_id(name, picks[0].stream, picks[0].time_ns, f"origin-{zlib.crc32(content.encode()):08x}"),
        time_ns=imported.time_ns,
        latitude=imported.latitude,
        longitude=imported.longitude,
        depth_km=UNKNOWN_DEPTH_KM if imported.depth_km is None else imported.depth_km,
        arrivals=arrivals,
        stations=len(arrivals),
        gap_deg=round(max(after - before for before, after in pairwise([*azimuths_deg, azimuths_deg[0] + 360])), 1),
        farthest_km=KM_PER_DEG * max(each.distance_deg for each in arrivals),
        provenance=Provenance(method, "iasp91", len(arrivals), round(rms_s, 3), 0, 0, 0, 0, 0, None, True, False),
        comments=(("note", f"the hypocentre is that of {imported.id}"),),
        creation_ns=max(max(pick.creation_ns, pick.time_ns) for pick in picks) + SendAfter.ORIGIN,
        probability=PROBABILITY,
    )


def same_local_event(imported: Origin, ours: Iterable[Origin]) -> Origin | None:
    """Return the nearest in time of our local origins that may be the same earthquake."""

    def is_near(origin: Origin) -> bool:
        apart_km, _ = great_circle(imported.latitude, imported.longitude, origin.latitude, origin.longitude)
        return (
            apart_km < LOCAL_KM + (origin.error_km or 0.0) and abs(origin.time_ns - imported.time_ns) < LOCAL_S * SECOND
        )

    near = (each for each in ours if each.is_local and is_near(each))
    return min(near, key=lambda each: abs(each.time_ns - imported.time_ns), default=None)

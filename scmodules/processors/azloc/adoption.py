"""Give the picks of a far earthquake to the origin that another agency has found for it."""

from collections.abc import Iterable

from scmodules.methods.location.earth import iasp91, sphere
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.search.cells import DISTANT_KM
from scmodules.model import Origin
from scmodules.processors.azloc.event import Event
from scmodules.processors.azloc.origins import DISTANT, REGIONAL
from scmodules.processors.azloc.pick_table import RATE_SPANS_S
from scmodules.processors.azloc.placed_pick import PlacedPick
from scmodules.processors.catalogue import imported
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.azloc import AzLocModule
from scmodules.times import to_ns

EVIDENCE = 1000
"""The most that `publish.minEvidence` can ask. The other agency has the evidence."""


def adopt(
    name: str, origin: Origin, picks: TimeIndex[PlacedPick], taken: set[str], settings: AzLocModule
) -> Event | None:
    """Return the event that the origin makes of the picks that are not taken. Return None for a local origin."""

    def free_between(start_ns: int, end_ns: int) -> Iterable[PlacedPick]:
        return (each for each in picks.between(start_ns, end_ns) if each.pick.wave == "P" and each.pick.id not in taken)

    strays = sum(1 for _ in free_between(origin.time_ns - to_ns(RATE_SPANS_S[-1]), origin.time_ns))
    candidates = free_between(origin.time_ns, origin.time_ns + iasp91.LONGEST_TRAVEL_NS)
    found = imported.explained(origin, ((each.pick, each.site) for each in candidates), strays / RATE_SPANS_S[-1])
    if not found:
        return None
    nearest_km = min(arrival.distance_deg or 0.0 for _, arrival in found) * KM_PER_DEG
    if nearest_km <= settings.max_distance_km and (origin.depth_km or 0.0) <= settings.deepest_km:
        return None
    ours = imported.with_our_picks(name, origin, found, f"scazloc/{DISTANT if nearest_km > DISTANT_KM else REGIONAL}")
    unit_vectors = sphere.frame(origin.latitude, origin.longitude)[:1]
    return Event([pick for pick, _ in found], ours, EVIDENCE, unit_vectors, None, frozenset(), {}, origin.id)

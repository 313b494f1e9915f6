"""The part of `scmodules corrections` that calibrates MLc."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from scmodules.fitting import magnitude_calibration
from scmodules.fitting.magnitude_calibration import USUAL, MagnitudeCalibration, Reading, SizedEvent, station_scatter
from scmodules.fitting.station_corrections import LocatedEvent
from scmodules.formats.catalogues.catalog import Catalog
from scmodules.formats.files import write_atomically
from scmodules.methods.amplitudes import magnitudes
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.processors.azloc.sites import Sites
from scmodules.processors.time_index import TimeIndex
from scmodules.times import SECOND
from scmodules.wording import plural

SAME_ONSET_NS = SECOND
_CODE = re.compile(r"[A-Za-z0-9_-]+")
"""Any other code cannot stand in a key."""


def sized_events(
    events: Sequence[LocatedEvent], reviewed: Catalog, automatic: Sequence[Catalog], sites: Sites
) -> list[SizedEvent]:
    """Return the events with their MLc amplitudes: the catalogue's own, or else those of automatic picks of its P."""
    lent: dict[tuple[str, str], TimeIndex[float]] = defaultdict(TimeIndex)
    for catalog in automatic:
        for pick in catalog.picks:
            amplitude_mm = catalog.mlc_amplitudes_mm.get(pick.id)
            if amplitude_mm:
                lent[pick.stream.station_key].put(pick.id, pick.time_ns, amplitude_mm)
    sized = []
    for origin, picks in events:
        readings = []
        for pick in (each for each in picks if each.wave == "P"):
            near = lent[pick.stream.station_key].between(pick.time_ns - SAME_ONSET_NS, pick.time_ns + SAME_ONSET_NS)
            amplitude_mm = reviewed.mlc_amplitudes_mm.get(pick.id) or next(iter(near), None)
            if amplitude_mm and (site := sites.of(pick)):
                distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
                path = magnitudes.Path(distance_km, origin.depth_km or 0.0, (site.elevation_m + site.burial_m) / 1000)
                if 0 < path.length_km <= magnitudes.FARTHEST_LOCAL_KM:
                    readings.append(Reading(pick.stream.station_key, amplitude_mm, path))
        magnitude = reviewed.details[origin.id].magnitude if origin.id in reviewed.details else None
        if readings and (magnitude or 0.0) < AMPLITUDE_TYPES["MLc"].saturates_at:
            sized.append(SizedEvent(readings, magnitude))
    return sized


def calibrate(events: Sequence[SizedEvent], out: Path) -> list[str]:
    """Write the calibration as settings, and return what to tell the user."""
    calibration = magnitude_calibration.learn(events)
    if not calibration:
        least = magnitude_calibration.LEAST_EVENTS
        return [f"MLc is not calibrated: that needs {least} events with MLc amplitudes at two stations; see --picks."]
    write_atomically(out, settings_text(calibration).encode())
    stations = plural(len(calibration.terms), "station")
    lines = [f"From {plural(len(events), 'event')}: MLc's distance curve, and terms for {stations}."]
    earlier, later = events[: len(events) // 2], events[len(events) // 2 :]
    trial = magnitude_calibration.learn(earlier)
    if trial and any(len(each.readings) > 1 for each in later):
        lines.append(
            f"Learnt from the earlier half, the later events' stations scatter by {station_scatter(trial, later):.2f}, "
            f"against {station_scatter(USUAL, later):.2f} with scmag's defaults."
        )
    use = f"To use it, add {out.absolute()} to scmag.cfg; or to the settings of run, with magnitudes.preferred = MLc."
    return [*lines, use]


def settings_text(calibration: MagnitudeCalibration) -> str:
    """Return it in the keys that both scmag and `scmodules run` read."""
    lines = ["# MLc = log A + c3 log r + c2 r + c1 + c0, with A in mm and the hypocentral distance r in km"]
    # Without a c0 for all, scmag gives a station that has none the c0 of the station before it.
    for name in ("c0", "c1", "c2", "c3"):
        lines.append(f"module.trunk.global.magnitudes.MLc.parametric.{name} = {getattr(calibration.formula, name):g}")
    for codes, term in calibration.terms.items():
        if all(map(_CODE.fullmatch, codes)):
            lines.append(f"module.trunk.{'.'.join(codes)}.magnitudes.MLc.parametric.c0 = {term:g}")
    return "\n".join(lines) + "\n"

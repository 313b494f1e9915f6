"""A bulletin's events as ObsPy's writers want them."""

import math
import warnings
from typing import Any

import obspy
from obspy.core import event as qml

from scmodules.formats.catalogues.pick_table import BEST_SIGMA_S
from scmodules.formats.exports.bulletin import BulletinEvent, Phase
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, wrapped


def obspy_event(event: BulletinEvent) -> Any:
    """Make one of ObsPy's events. Its ID ends with its number."""
    origin = event.origin
    details = event.details
    name = f"smi:local/event/{event.number}"
    picks = [_pick(f"{name}/pick/{number}", phase) for number, phase in enumerate(event.phases)]
    weights = (round(min(BEST_SIGMA_S / phase.sigma_s, 1.0), 3) or 0.001 for phase in event.phases)
    narrowing = max(math.cos(math.radians(origin.latitude)), 1e-3)
    located = qml.Origin(
        time=obspy.UTCDateTime(ns=origin.time_ns),
        latitude=origin.latitude,
        longitude=round(wrapped(origin.longitude), 7),
        depth=None if origin.depth_km is None else round(1000 * origin.depth_km, 1),
        time_errors=_error(details.time_sigma_s),
        latitude_errors=_error(details.north_sigma_km, 1 / KM_PER_DEG),
        longitude_errors=_error(details.east_sigma_km, 1 / (KM_PER_DEG * narrowing)),
        depth_errors=_error(details.depth_sigma_km, 1000),
        quality=qml.OriginQuality(standard_error=details.rms_s, azimuthal_gap=origin.gap_deg),
        arrivals=[
            qml.Arrival(pick_id=pick.resource_id, phase=pick.phase_hint, time_weight=weight * phase.arrival.time_used)
            for pick, phase, weight in zip(picks, event.phases, weights)
        ],
    )
    magnitude = qml.Magnitude(mag=details.magnitude, magnitude_type=details.magnitude_type or "unknown")
    magnitudes = [] if details.magnitude is None else [magnitude]
    return qml.Event(resource_id=name, origins=[located], picks=picks, magnitudes=magnitudes)


def _error(sigma: float | None, factor: float = 1.0) -> Any:
    return qml.QuantityError(None if sigma is None else sigma * factor)


def _pick(name: str, phase: Phase) -> Any:
    pick = phase.pick
    direction = phase.pick.backazimuth_deg if phase.arrival.backazimuth_used else None
    channel = "".join(letter for letter in pick.stream.channel if letter.isascii() and letter.isalnum())
    return qml.Pick(
        resource_id=name,
        time=obspy.UTCDateTime(ns=pick.time_ns),
        time_errors=_error(phase.sigma_s),
        waveform_id=qml.WaveformStreamID("", phase.station.code, "", channel),
        phase_hint=pick.wave + pick.phase[1:],
        onset=pick.onset if pick.onset in ("impulsive", "emergent") else None,
        polarity=pick.polarity if pick.polarity in ("positive", "negative") else None,
        backazimuth=direction and round(direction.value % 360, 1),
        evaluation_mode="manual" if pick.manual else "automatic",
    )


def write_with_obspy(events: list[Any], target: Any, kind: str, **options: Any) -> None:
    """Write the events with ObsPy. Its warnings are dropped, since the user has been told those things already."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        obspy.Catalog(events).write(target, kind, **options)

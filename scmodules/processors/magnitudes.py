"""Station and network magnitudes for our origins on files, where there is no scmag."""

import statistics
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from scmodules.methods.amplitudes.magnitudes import body_wave_magnitude, local_magnitude
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Amplitude, AmplitudeBound, Event, Magnitude, Origin, Product, StationMagnitude, StreamID
from scmodules.phases import phase_named
from scmodules.settings.magnitudes import MagnitudeSettings
from scmodules.times import SECOND

TYPES = ("MLv", "mb")
"""Where they have as many stations, the first is preferred."""
FARTHEST_LOCAL_DEG = 8.0
LEAST_SNR = 2.0
LG_KM_S, SLOWEST_KM_S = 3.3, 2.3
"""The largest waves of a local or regional event come between these velocities, and for `RINGING_S` more."""
RINGING_S = 10.0

SettingsOf = Callable[[StreamID], MagnitudeSettings]


def with_magnitudes(located: Iterable[Product], others: Iterable[Product], settings_of: SettingsOf) -> list[Product]:
    """The origins and events of `located`, with the magnitudes that the amplitudes among `others` give."""
    amplitudes = {(each.pick_id, each.type): each for each in others if isinstance(each, Amplitude)}
    made = [
        replace(each, magnitudes=_magnitudes(each, amplitudes, settings_of)) if isinstance(each, Origin) else each
        for each in located
    ]
    preferred = {each.id: each.magnitudes[0].id for each in made if isinstance(each, Origin) and each.magnitudes}
    return [
        replace(each, magnitude_id=preferred.get(each.origin_id, "")) if isinstance(each, Event) else each
        for each in made
    ]


def _magnitudes(
    origin: Origin, amplitudes: Mapping[tuple[str, str], Amplitude], settings_of: SettingsOf
) -> tuple[Magnitude, ...]:
    magnitudes = []
    for kind in TYPES:
        stations: dict[tuple[str, str], StationMagnitude] = {}
        for arrival in origin.arrivals:
            amplitude, distance_deg = amplitudes.get((arrival.pick_id, kind)), arrival.distance_deg or 0.0
            if not (amplitude and arrival.weight and phase_named(arrival.phase).wave == "P"):
                continue
            if amplitude.snr is not None and amplitude.snr < LEAST_SNR:
                continue
            if kind == "MLv":
                value = _local(amplitude, origin, distance_deg, settings_of(amplitude.stream))
            else:
                value = _body_wave(amplitude, origin, distance_deg)
            if value is not None:
                name = f"{origin.id}/{kind}/{amplitude.stream}"
                own = StationMagnitude(name, amplitude.id, amplitude.stream, round(value, 2))
                stations.setdefault(amplitude.stream.station_key, own)
        if values := [each.value for each in stations.values()]:
            spread = round(statistics.stdev(values), 2) if len(values) > 1 else None
            value = round(statistics.median(values), 2)
            magnitudes.append(Magnitude(f"{origin.id}/{kind}", kind, value, spread, tuple(stations.values())))
    return tuple(sorted(magnitudes, key=lambda magnitude: -len(magnitude.stations)))


def _local(amplitude: Amplitude, origin: Origin, distance_deg: float, settings: MagnitudeSettings) -> float | None:
    """With the origin known, it can be told whether the window held this event's S waves, and the peak is theirs."""
    distance_km = distance_deg * KM_PER_DEG
    path_km = (distance_km**2 + (origin.depth_km or 0.0) ** 2) ** 0.5
    peak_s = (amplitude.time_ns - origin.time_ns) / SECOND
    if distance_deg > FARTHEST_LOCAL_DEG or amplitude.bound not in (None, AmplitudeBound.INTERRUPTED):
        return None
    if peak_s + amplitude.window_s[1] < path_km / LG_KM_S + 1 or peak_s > path_km / SLOWEST_KM_S + RINGING_S:
        return None
    return local_magnitude(amplitude.value, distance_km, settings.distance_correction)


def _body_wave(amplitude: Amplitude, origin: Origin, distance_deg: float) -> float | None:
    if amplitude.bound or not amplitude.period_s:
        return None
    return body_wave_magnitude(amplitude.value, amplitude.period_s, distance_deg, origin.depth_km or 0.0)

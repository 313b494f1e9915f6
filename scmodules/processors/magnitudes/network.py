"""Station and network magnitudes for our origins on files, where there is no scmag."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from scmodules.methods.amplitudes.averages import network_magnitude, one_a_station
from scmodules.methods.amplitudes.magnitudes import Path
from scmodules.methods.amplitudes.source_spectrum import SATURATES_AT
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES, AmplitudeType
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import (
    Amplitude,
    AmplitudeBound,
    Event,
    Magnitude,
    Origin,
    Pick,
    Product,
    StationMagnitude,
    StreamID,
)
from scmodules.phases import phase_named
from scmodules.processors.magnitudes.own_reading import own_reading
from scmodules.processors.time_index import TimeIndex
from scmodules.settings.magnitudes import MagnitudeSettings
from scmodules.times import SECOND, format_time

log = logging.getLogger(__name__)

SAME_ONSET_NS = 2 * SECOND
"""Two sensors of a station pick one P within this."""
ENOUGH_STATIONS = 0.5
"""The preferred type needs this share of the stations that the best-measured type has."""
_REASONS = {
    AmplitudeBound.MASKED: "the signal does not stand out of the noise or an earlier event's coda",
    AmplitudeBound.UNHEEDED: "the bindings ask for amplitudes that scamp must measure",
}


class MagnitudeSensor(NamedTuple):
    """What a magnitude needs to know of a sensor."""

    settings: MagnitudeSettings
    elevation_km: float = 0.0
    uncalibrated: str = ""
    """Why it gives no amplitudes, if it gives none."""


class _Reading(NamedTuple):
    amplitude: Amplitude
    path: Path


class Sizer:
    """Gives origins their magnitudes, from the amplitudes and the spectral magnitudes among some products."""

    def __init__(self, products: Iterable[Product], sensor_of: Callable[[StreamID, int], MagnitudeSensor]) -> None:
        """`sensor_of` takes a channel and a time."""
        self._sensor_of = sensor_of
        self._picks: dict[str, Pick] = {}
        self._p_picks: dict[tuple[str, str], TimeIndex[Pick]] = defaultdict(TimeIndex)
        self._amplitudes: dict[str, list[Amplitude]] = defaultdict(list)
        self._spectral: dict[tuple[str, str], list[StationMagnitude]] = defaultdict(list)
        for each in products:
            if isinstance(each, Pick) and each.wave == "P":
                self._picks[each.id] = each
                self._p_picks[each.stream.station_key].put(each.id, each.time_ns, each)
            elif isinstance(each, Amplitude) and each.type in AMPLITUDE_TYPES:
                self._amplitudes[each.pick_id].append(each)
            elif isinstance(each, Magnitude):
                self._spectral[each.origin_id, each.type] += each.stations
        self._spectral_types = sorted({kind for _, kind in self._spectral})

    def sized(self, made: Mapping[str, Sequence[Product]], origins: Iterable[Origin]) -> dict[str, list[Product]]:
        """Return each module's products with the magnitudes put in, and with the amplitudes as `origins` read them."""
        readings = {each.amplitude.id: each.amplitude for origin in origins for each in self._readings(origin)}
        located = (each for own in made.values() for each in own if isinstance(each, Origin))
        sized = {origin.id: self._with_magnitudes(origin) for origin in located}

        def revised(product: Product) -> Product:
            if isinstance(product, Origin):
                return sized[product.id]
            if isinstance(product, Event) and (magnitudes := sized[product.origin_id].magnitudes):
                return replace(product, magnitude_id=magnitudes[0].id)
            return readings.get(product.id, product)

        return {name: [revised(each) for each in own if not isinstance(each, Magnitude)] for name, own in made.items()}

    def _onsets(self, origin: Origin) -> Iterator[tuple[Pick, float]]:
        """Yield each P that the origin uses with its distance in km, and then that P on the station's other sensors."""
        for arrival in origin.arrivals:
            pick = self._picks.get(arrival.pick_id)
            if pick and arrival.weight and phase_named(arrival.phase).wave == "P":
                near = self._p_picks[pick.stream.station_key].between(
                    pick.time_ns - SAME_ONSET_NS, pick.time_ns + SAME_ONSET_NS
                )
                for each in (pick, *(other for other in near if other.stream.sensor != pick.stream.sensor)):
                    yield each, (arrival.distance_deg or 0.0) * KM_PER_DEG

    def _readings(self, origin: Origin) -> Iterator[_Reading]:
        for pick, distance_km in self._onsets(origin):
            path = Path(distance_km, origin.depth_km or 0.0, self._sensor_of(pick.stream, pick.time_ns).elevation_km)
            for amplitude in self._amplitudes.get(pick.id, ()):
                yield _Reading(own_reading(amplitude, origin.time_ns, path), path)

    def _with_magnitudes(self, origin: Origin) -> Origin:
        readings = list(self._readings(origin))
        stations = {name: self._station_magnitudes(origin, kind, readings) for name, kind in AMPLITUDE_TYPES.items()}
        limits = {name: kind.saturates_at for name, kind in AMPLITUDE_TYPES.items()}
        for name in self._spectral_types:
            stations[name] = one_a_station(self._spectral.get((origin.id, name), ()))
        found = (
            network_magnitude(origin.id, name, own, limits.get(name, SATURATES_AT)) for name, own in stations.items()
        )
        magnitudes = list(filter(None, found))
        if not magnitudes:
            reason = "its stations disagree" if any(stations.values()) else self._why_none(origin, readings)
            return replace(origin, no_magnitude_reason=reason)
        first = next(iter(magnitudes[0].stations))
        preferred = _preferred(magnitudes, self._sensor_of(first.stream, origin.time_ns).settings.preferred)
        _log_outliers(origin, preferred)
        return replace(origin, magnitudes=(preferred, *(each for each in magnitudes if each.id != preferred.id)))

    def _station_magnitudes(
        self, origin: Origin, kind: AmplitudeType, readings: Sequence[_Reading]
    ) -> list[StationMagnitude]:
        found = []
        for amplitude, path in readings:
            if amplitude.type != kind.name or amplitude.bound in _REASONS or path.depth_km > kind.deepest_km:
                continue
            settings = self._sensor_of(amplitude.stream, amplitude.time_ns).settings
            formula, offset = settings.formulas().get(kind.name, (kind.formula, 0.0))
            value = formula.magnitude(amplitude.value, amplitude.period_s, path)
            if value is not None:
                name = f"{origin.id}/{kind.name}/{amplitude.stream}"
                is_bound = amplitude.bound is not None
                found.append(StationMagnitude(name, amplitude.id, amplitude.stream, round(value + offset, 2), is_bound))
        return one_a_station(found)

    def _why_none(self, origin: Origin, readings: Sequence[_Reading]) -> str:
        """Return the reason that most of its stations have."""
        reasons = Counter(_REASONS[each.amplitude.bound] for each in readings if each.amplitude.bound in _REASONS)
        if readings:
            return next((reason for reason, _ in reasons.most_common(1)), "its stations are beyond every scale's range")
        for pick, _ in self._onsets(origin):
            cause = self._sensor_of(pick.stream, pick.time_ns).uncalibrated
            if cause:
                return f"{pick.stream.sensor} has {cause}"
        return "no amplitude was measured"


def _preferred(magnitudes: Sequence[Magnitude], wanted: str) -> Magnitude:
    """Return the wanted type, or one with far more stations. A higher moment magnitude replaces a mere bound."""

    def measured(magnitude: Magnitude) -> int:
        return sum(each.is_used and not each.is_lower_bound for each in magnitude.stations)

    candidates = [each for each in magnitudes if each.type in AMPLITUDE_TYPES or each.type == wanted] or magnitudes
    enough = ENOUGH_STATIONS * max(map(measured, candidates))
    usable = [each for each in candidates if measured(each) >= enough]
    best = next((each for each in usable if each.type == wanted), usable[0])
    moments = (each for each in magnitudes if each.type not in AMPLITUDE_TYPES and measured(each) > 1)
    moment = next((each for each in moments if best.is_lower_bound and each.value > best.value), None)
    # Its stations are the few that did not clip, so it is no surer than that.
    return replace(moment, is_lower_bound=True) if moment else best


def _log_outliers(origin: Origin, magnitude: Magnitude) -> None:
    for each in magnitude.stations:
        if not each.is_used:
            log.info(
                "%s: its %s of %.1f at %s is left out, since the others give %.1f; if that recurs, check its gain",
                *(each.stream.sensor, magnitude.type, each.value, format_time(origin.time_ns), magnitude.value),
            )

"""When the amplitudes of one sensor's picks are measured, and in what window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TypeVar

from scmodules.methods.amplitudes.magnitudes import Path
from scmodules.methods.amplitudes.types import AmplitudeType
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Amplitude, AmplitudeBound, Origin, Pick, Record, RecordRequest, Refusal, Sensor, Site
from scmodules.processors.coda import CODA_S
from scmodules.processors.magnitudes.own_reading import own_reading, s_passed_s
from scmodules.processors.order import SendAfter
from scmodules.processors.phasepick.components import Calibrations, Components
from scmodules.processors.phasepick.magnitude_amplitudes import PICK_ERROR_S, Channel, has_fallen, measure
from scmodules.processors.phasepick.precedence import NEW_EVENT_RATIO
from scmodules.processors.time_index import TimeIndex
from scmodules.scales import SLOW
from scmodules.streams.counters import Counters
from scmodules.streams.units import Uncalibrated
from scmodules.times import NEVER, SECOND, to_ns

KEEP_NS = 150 * SECOND
"""Records are kept this long, for picks that an origin brings out late."""
SETTLING_S = 10.0
"""Filtered before the first window."""
SAME_EVENT_NS = 3 * SECOND
"""Picks nearer than this belong to one rupture."""
LOCAL_HZ = 8.0
"""The P of a regional event is of lower frequency."""
CODA_NS = SLOW.to_ns(CODA_S)
MOST_PICKS = 500
FIRST_LOOKS_NS, LATER_LOOKS_NS = 2 * SECOND, 10 * SECOND
"""Live, how often an open window is looked at once its S has passed: until it is first sent, and after that."""

Result = TypeVar("Result")


@dataclass(eq=False)
class _Window:
    """One amplitude of one pick, for as long as it may change."""

    pick: Pick
    rule: AmplitudeType
    components: Components
    calibrations: Calibrations
    end_ns: int
    """The window's end, as far as is known. An origin or the next event may bring it forward."""
    source: tuple[int, Path] | None = None
    """The time of the pick's latest origin, and the path from there."""
    reading: Amplitude | None = None
    sent: Amplitude | None = None
    measured_ns: int = -NEVER
    """Where it ended when it was last measured whole."""
    next_look_ns: int = NEVER
    is_closed: bool = False

    @property
    def start_ns(self) -> int:
        return self.pick.time_ns + to_ns(min(self.rule.noise_begin_s, self.rule.signal_begin_s) - SETTLING_S)

    @property
    def latest_end_ns(self) -> int:
        return self.pick.time_ns + to_ns(self.rule.signal_end_s)

    @property
    def records_end_ns(self) -> int:
        return self.components.end_ns(self.calibrations)


class AmplitudeMeter:
    """Measures each P pick's amplitudes. Live, it sends a local one early and revises it."""

    def __init__(
        self,
        sensor: Sensor,
        rules: Sequence[AmplitudeType],
        pick_delay_s: float,
        counters: Counters,
        live: bool,
        accelerometer: Sensor | None = None,
    ) -> None:
        self._rules = rules
        self._counters = counters
        self._live = live
        self._accelerometer = accelerometer if live else None
        self._pick_delay_ns = to_ns(pick_delay_s)
        self._components = Components(sensor)
        self._reads_horizontals = any(rule.on_horizontals for rule in rules)
        self._picks: TimeIndex[Pick] = TimeIndex()
        self._windows: list[_Window] = []
        self._out: list[Amplitude] = []
        self._asked: dict[RecordRequest, list[_Window]] = {}
        """The clipped windows that wait for the accelerometer's records."""
        self.requests: list[RecordRequest] = []

    @property
    def is_waiting(self) -> bool:
        return not all(window.is_closed for window in self._windows)

    def add_records(self, records: Sequence[Record], is_vertical: bool) -> None:
        for record in records if self._rules and (is_vertical or self._reads_horizontals) else ():
            if self._windows and record.start_ns < self._components.end_ns([record.stream.channel]) - SECOND:
                self._out = self.due(NEVER, final=True)  # the clock has jumped back
            self._components.add(record)

    def add_pick(self, pick: Pick) -> None:
        if not self._rules or pick.id in self._picks:
            return
        self._picks.put(pick.id, pick.time_ns, pick)
        self._picks.trim(MOST_PICKS, -NEVER)
        for rule in self._rules:
            try:
                calibrations = self._components.calibrations(rule, pick.time_ns)
            except Uncalibrated as error:
                self._refuse(error)
                continue
            if not calibrations:
                continue
            window = _Window(pick, rule, self._components, calibrations, pick.time_ns + to_ns(rule.signal_end_s))
            self._windows.append(window)
            # scamp measures its own for any pick of an origin that has none, and its window may hold the next event.
            if self._live and rule.ends_by_distance and (first := self._measure(window, pick.creation_ns)):
                self._send(window, replace(first, provisional=True, bound=None, filter=""), pick.creation_ns)

    def _refuse(self, error: Uncalibrated) -> None:
        self._counters.refusals[f"amplitudes, for {error}"] += 1
        self._counters.uncalibrated = str(error)
        if self._components.sensor.epochs:  # that it has no inventory has been said
            self._counters.warn_once(f"no amplitude for a magnitude, since it has {error}; {error.fix}")

    def add_origin(self, origin: Origin, site: Site) -> None:
        """Take an origin.

        With its distance, a local amplitude is final when scamp's would be, and can leave once its S has passed.
        """
        for window in self._windows:
            if window.pick.id in origin.arrival_of and window.rule.is_local:
                distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
                path = Path(distance_km, origin.depth_km or 0.0, (site.elevation_m + site.burial_m) / 1000)
                window.source = origin.time_ns, path
                window.end_ns = window.pick.time_ns + to_ns(window.rule.end_s(distance_km))
                if window.measured_ns > -NEVER:
                    self._send_reading(window, window.records_end_ns)
                elif window.reading is None:
                    window.next_look_ns = origin.time_ns + to_ns(s_passed_s(path))

    def due(self, picked_ns: int, final: bool = False) -> list[Amplitude]:
        """Return the amplitudes that are due. `picked_ns` is the data time up to which picks have been made."""
        for window in self._windows:
            if not window.is_closed:
                self._advance(window, picked_ns, final)
        # Live, a closed window is kept for the origin that may yet tell what its reading is worth.
        done_ns = picked_ns if self._live and not final else NEVER
        self._windows = [each for each in self._windows if not (each.is_closed and each.latest_end_ns <= done_ns)]
        self._components.forget(KEEP_NS, min((e.start_ns for e in self._windows if not e.is_closed), default=NEVER))
        return self._take_amplitudes()

    def _advance(self, window: _Window, picked_ns: int, final: bool) -> None:
        # An mb cannot wait to learn of an onset in its last seconds: scautoloc is waiting for it.
        patient = window.rule.is_local
        known_ns = window.end_ns + self._pick_delay_ns * patient
        following = self._next_event(window, known_ns)
        if following and not final and max(picked_ns, window.records_end_ns) < following.time_ns:
            return  # a pick of the user's comes before its records
        if not (following or final or known_ns <= (picked_ns if patient else window.records_end_ns)):
            if window.next_look_ns <= window.records_end_ns < window.end_ns:
                self._look_early(window)
            return
        end_ns = following.time_ns - following.time_scale.to_ns(PICK_ERROR_S) if following else window.end_ns
        if end_ns > window.measured_ns:
            window.measured_ns = end_ns
            window.next_look_ns = NEVER
            window.reading = self._measure(window, end_ns, counted=True) or window.reading
            self._send_reading(window, following.creation_ns if following else known_ns)
            self._ask_if_clipped(window)
        window.is_closed = bool(following or final or window.latest_end_ns <= max(end_ns, picked_ns))

    def _look_early(self, window: _Window) -> None:
        """Send what the window holds so far, if its signal is falling. An event that has just begun makes it rise."""
        now_ns = window.records_end_ns
        reading = self._measure(window, now_ns) if self._read(has_fallen, window, now_ns) else None
        if reading and window.source and own_reading(reading, *window.source).bound is None:
            window.reading = reading
            self._send_reading(window, now_ns)
        window.next_look_ns = now_ns + (LATER_LOOKS_NS if window.reading else FIRST_LOOKS_NS)

    def _ask_if_clipped(self, window: _Window) -> None:
        is_clipped = window.reading and window.reading.bound == AmplitudeBound.CLIPPED
        if self._accelerometer and is_clipped and window.rule.is_local:
            request = RecordRequest(self._accelerometer.id, window.start_ns, window.measured_ns)
            if request not in self._asked:
                self.requests.append(request)
            self._asked.setdefault(request, []).append(window)

    def add_archived(self, request: RecordRequest, records: Sequence[Record]) -> list[Amplitude]:
        """Put the accelerometer's amplitudes in place of the clipped ones, under the same IDs."""
        if not (self._accelerometer and request in self._asked):
            return []
        components = Components(self._accelerometer)
        for record in sorted(records, key=attrgetter("start_ns")):
            components.add(record)
        for window in self._asked.pop(request):
            try:
                calibrations = components.calibrations(window.rule, window.pick.time_ns)
            except Uncalibrated as error:
                self._counters.warn_once(f"it clips, and its accelerometer has {error}; {error.fix}")
                continue
            # The seismometer's limit is not the accelerometer's.
            rule = replace(window.rule, saturation_counts=float("inf"))
            strong = replace(window, rule=rule, components=components, calibrations=calibrations)
            reading = self._measure(strong, request.end_ns) if calibrations else None
            if reading and reading.bound != AmplitudeBound.CLIPPED and window.measured_ns == request.end_ns:
                window.reading = _at_location_of(window.pick, reading)
                self._send_reading(window, request.end_ns)
        return self._take_amplitudes()

    def needed_ns(self) -> int:
        """Return how far the records must come for an mb, or for the next look at a local amplitude."""
        waiting = (each for each in self._windows if not each.is_closed)
        return min((each.next_look_ns if each.rule.is_local else each.end_ns for each in waiting), default=NEVER)

    def so_far(self) -> list[Amplitude]:
        """Return what the windows hold when the records have stopped. They stay open, since the records may go on."""
        for window in self._windows:
            if window.reading is None and not window.is_closed and (amplitude := self._measure(window, window.end_ns)):
                if window.source:
                    amplitude = own_reading(amplitude, *window.source)
                if amplitude.bound:
                    amplitude = replace(amplitude, provisional=True, bound=None)
                self._send(window, amplitude, window.records_end_ns)
        return self._take_amplitudes()

    def _take_amplitudes(self) -> list[Amplitude]:
        amplitudes = self._out
        self._out = []
        return amplitudes

    def _next_event(self, window: _Window, known_ns: int) -> Pick | None:
        """Return the first pick of another event in the window, of those that have been made by then."""
        pick = window.pick
        later = self._picks.between(pick.time_ns + SAME_EVENT_NS + 1, window.end_ns)
        found = [other for other in later if other.creation_ns <= known_ns and _is_new_event(other, pick)]
        return min(found, key=attrgetter("creation_ns")) if found else None

    def _read(
        self, method: Callable[[AmplitudeType, Pick, Sequence[Channel], bool], Result], window: _Window, end_ns: int
    ) -> Result | None:
        pick = window.pick
        channels = window.components.channels(window.calibrations, pick.time_ns, window.start_ns, end_ns)
        if not channels:
            return None
        in_coda = bool(self._picks.between(pick.time_ns - CODA_NS + 1, pick.time_ns - SAME_EVENT_NS))
        try:
            return method(window.rule, pick, channels, in_coda)
        except Uncalibrated as error:
            self._refuse(error)
            return None

    def _measure(self, window: _Window, end_ns: int, counted: bool = False) -> Amplitude | None:
        amplitude = self._read(measure, window, end_ns)
        refusal = _refusal(amplitude, window.rule) if amplitude else Refusal("with no usable records in its window")
        if refusal and counted:
            self._counters.refusals[f"{window.rule.name} {refusal}"] += 1
        return None if refusal else amplitude

    def _send_reading(self, window: _Window, creation_ns: int) -> None:
        reading = window.reading
        if reading:
            self._send(window, own_reading(reading, *window.source) if window.source else reading, creation_ns)

    def _send(self, window: _Window, amplitude: Amplitude, creation_ns: int) -> None:
        if not window.sent or amplitude.version != window.sent.version:
            window.sent = amplitude
            self._out.append(
                amplitude.created_at(max(creation_ns, window.pick.creation_ns + SendAfter.MAGNITUDE_AMPLITUDE))
            )


def _at_location_of(pick: Pick, amplitude: Amplitude) -> Amplitude:
    """Give an amplitude its pick's location code.

    scmag takes no amplitude whose location code differs from its pick's. The true stream then goes in a comment.
    """
    if amplitude.stream.location == pick.stream.location:
        return amplitude
    earlier = amplitude.earlier and _at_location_of(pick, amplitude.earlier)
    return replace(amplitude, stream=pick.stream, comments=(("measuredOn", str(amplitude.stream)),), earlier=earlier)


def _is_new_event(later: Pick, earlier: Pick) -> bool:
    """Return whether it is a new event, and not a later phase.

    That has no higher frequency, and one of the two is slow.
    """
    earlier_hz = earlier.frequency_hz or 0.0
    later_hz = later.frequency_hz or 0.0
    regional = SLOW in (earlier.time_scale, later.time_scale) or earlier_hz < SLOW.coda_below_hz
    return not regional or earlier_hz > LOCAL_HZ or later_hz > max(NEW_EVENT_RATIO * earlier_hz, SLOW.coda_below_hz)


def _refusal(amplitude: Amplitude, rule: AmplitudeType) -> Refusal | None:
    if rule.least_snr > 0 and (amplitude.snr or 0.0) < rule.least_snr:
        return Refusal("below minSNR")
    period_s = amplitude.period_s
    if period_s and (period_s < rule.shortest_period_s or 0 < rule.longest_period_s < period_s):
        return Refusal("outside minPeriod to maxPeriod")
    return None

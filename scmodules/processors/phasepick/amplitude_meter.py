"""When the mb and MLv of one sensor's picks are measured, and in what window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Amplitude, Origin, Pick, Record, Refusal, Sensor, Site
from scmodules.processors.order import SendAfter
from scmodules.processors.phasepick.magnitude_amplitudes import measure
from scmodules.processors.phasepick.precedence import DISTANT_HZ, NEW_EVENT_RATIO
from scmodules.processors.time_index import TimeIndex
from scmodules.scales import SLOW
from scmodules.settings.amplitudes import AmplitudeRule
from scmodules.streams.counters import Counters
from scmodules.streams.record_buffer import RecordBuffer
from scmodules.streams.units import Calibration, Uncalibrated, vertical_calibration
from scmodules.times import NEVER, SECOND, to_ns

KEEP_NS = 150 * SECOND
"""For picks that an origin brings out late."""
SETTLING_S = 10.0
"""Filtered before the first window."""
SAME_EVENT_NS = 3 * SECOND
"""Picks nearer than this belong to one rupture."""
LOCAL_HZ = 8.0
"""The P of a regional event is of lower frequency."""
CODA_NS = 150 * SECOND
MOST_PICKS = 500
PICK_ERROR_S = 0.5
"""A window ends this long before the next event's pick, in seconds of that pick's scale."""


@dataclass(eq=False)
class _Window:
    """One amplitude of one pick, while its window is open."""

    pick: Pick
    rule: AmplitudeRule
    calibration: Calibration
    end_ns: int
    """As far as is known. An origin or the next event may bring it forward."""
    sent: Amplitude | None = None
    measured_ns: int = -NEVER

    @property
    def start_ns(self) -> int:
        return self.pick.time_ns + to_ns(min(self.rule.noise_begin_s, self.rule.signal_begin_s) - SETTLING_S)

    @property
    def latest_end_ns(self) -> int:
        return self.pick.time_ns + to_ns(self.rule.signal_end_s)


class AmplitudeMeter:
    """It reads the vertical alone, so that no mb waits for a horizontal."""

    def __init__(
        self, sensor: Sensor, rules: Sequence[AmplitudeRule], pick_delay_s: float, counters: Counters, live: bool
    ) -> None:
        self._sensor, self._rules, self._counters, self._live = sensor, rules, counters, live
        self._pick_delay_ns = to_ns(pick_delay_s)
        self._vertical = RecordBuffer()
        self._picks: TimeIndex[Pick] = TimeIndex()
        self._windows: list[_Window] = []
        self._out: list[Amplitude] = []

    @property
    def is_waiting(self) -> bool:
        return bool(self._windows)

    def add_records(self, records: Sequence[Record]) -> None:
        for record in records if self._rules else ():
            if self._windows and record.start_ns < self._vertical.end_ns - SECOND:  # the clock has jumped back
                self._out = self.due(NEVER, final=True)
            self._vertical.add(record)

    def add_pick(self, pick: Pick) -> None:
        if not self._rules:
            return
        self._picks.put(pick.id, pick.time_ns, pick)
        self._picks.trim(MOST_PICKS, -NEVER)
        channel = pick.stream.channel
        try:
            calibration = vertical_calibration(channel, self._sensor.epochs_at(pick.time_ns).get(channel))
        except Uncalibrated as error:
            self._counters.refusals[f"mb and MLv, for {error}"] += 1
            if self._sensor.epochs:  # that it has no inventory has been said
                self._counters.warn_once(f"no mb or MLv, since it has {error}; {error.fix}")
            return
        for rule in self._rules:
            self._windows.append(window := _Window(pick, rule, calibration, pick.time_ns + to_ns(rule.signal_end_s)))
            # scamp measures an MLv for any pick of an origin that has none, and its window may hold the next event.
            if self._live and rule.grows_with_distance and (first := self._measure(window, pick.made_ns)):
                self._send(window, replace(first, provisional=True, bound=None), pick.made_ns)

    def add_origin(self, origin: Origin, site: Site) -> None:
        """With its distance, a pick's MLv is due when scamp's would be."""
        for window in self._windows:
            if window.pick.id in origin.arrival_of:
                distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
                window.end_ns = window.pick.time_ns + to_ns(window.rule.end_s(distance_km))

    def due(self, picked_ns: int, final: bool = False) -> list[Amplitude]:
        """`picked_ns` is the data time up to which picks have been made."""
        for window in list(self._windows):
            # An mb cannot wait to learn of an onset in its last seconds: scautoloc is waiting for it.
            patient = window.rule.type != "mb"
            known_ns = window.end_ns + self._pick_delay_ns * patient
            following = self._next_event(window, known_ns)
            end_ns = following.time_ns - following.time_scale.to_ns(PICK_ERROR_S) if following else window.end_ns
            if following or final or known_ns <= (picked_ns if patient else self._vertical.end_ns):
                if end_ns > window.measured_ns:
                    window.measured_ns = end_ns
                    if amplitude := self._measure(window, end_ns, counted=True):
                        self._send(window, amplitude, following.made_ns if following else known_ns)
                if following or final or end_ns == window.latest_end_ns or window.latest_end_ns <= picked_ns:
                    self._windows.remove(window)
        self._vertical.forget(min(self._vertical.end_ns - KEEP_NS, *(each.start_ns for each in self._windows), NEVER))
        amplitudes, self._out = self._out, []
        return amplitudes

    def needed_ns(self) -> int:
        return min((window.end_ns for window in self._windows if window.rule.type == "mb"), default=NEVER)

    def so_far(self) -> list[Amplitude]:
        """The records have stopped, but may go on. The windows stay open."""
        for window in self._windows:
            if window.measured_ns == -NEVER and (amplitude := self._measure(window, window.end_ns)):
                if amplitude.bound:
                    amplitude = replace(amplitude, provisional=True, bound=None)
                self._send(window, amplitude, self._vertical.end_ns)
        amplitudes, self._out = self._out, []
        return amplitudes

    def _next_event(self, window: _Window, known_ns: int) -> Pick | None:
        """Of those that have been made by then."""
        pick = window.pick
        later = self._picks.between(pick.time_ns + SAME_EVENT_NS + 1, window.end_ns)
        found = [other for other in later if other.made_ns <= known_ns and _is_new_event(other, pick)]
        return min(found, key=attrgetter("made_ns")) if found else None

    def _measure(self, window: _Window, end_ns: int, counted: bool = False) -> Amplitude | None:
        pick, rule = window.pick, window.rule
        counts = self._vertical.around(pick.time_ns, window.start_ns, end_ns)
        in_coda = bool(self._picks.between(pick.time_ns - CODA_NS + 1, pick.time_ns - SAME_EVENT_NS))
        amplitude = counts and measure(rule, pick, counts, window.calibration, in_coda)
        refusal = _refusal(amplitude, rule) if amplitude else Refusal("with no records in its window")
        if refusal and counted:
            self._counters.refusals[f"{rule.type} {refusal}"] += 1
        return None if refusal else amplitude

    def _send(self, window: _Window, amplitude: Amplitude, made_ns: int) -> None:
        if not window.sent or amplitude.version != window.sent.version:
            window.sent = amplitude
            self._out.append(amplitude.made_at(max(made_ns, window.pick.made_ns + SendAfter.MAGNITUDE_AMPLITUDE)))


def _is_new_event(later: Pick, earlier: Pick) -> bool:
    """Or else a later phase, as Pg is after Pn. Those are of no higher frequency, and one of the two is slow."""
    earlier_hz, later_hz = earlier.frequency_hz or 0.0, later.frequency_hz or 0.0
    regional = SLOW in (earlier.time_scale, later.time_scale) or earlier_hz < DISTANT_HZ
    return not regional or earlier_hz > LOCAL_HZ or later_hz > max(NEW_EVENT_RATIO * earlier_hz, DISTANT_HZ)


def _refusal(amplitude: Amplitude, rule: AmplitudeRule) -> Refusal | None:
    if rule.least_snr > 0 and (amplitude.snr or 0.0) < rule.least_snr:
        return Refusal("below minSNR")
    period_s = amplitude.period_s
    if period_s and (period_s < rule.shortest_period_s or 0 < rule.longest_period_s < period_s):
        return Refusal("outside minPeriod to maxPeriod")
    return None

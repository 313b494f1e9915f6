"""One seismometer's records and the origins in; its moment magnitudes out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.amplitudes import half_cycles, restitution, source_spectrum
from scmodules.methods.amplitudes.magnitudes import DEEPEST_HORIZONTAL_KM, Path, rupture_s
from scmodules.methods.amplitudes.source_spectrum import Spectrum
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Array, Origin, Refusal, Sensor, StationMagnitude
from scmodules.settings.impulse import ImpulseStation
from scmodules.streams.alignment import Block
from scmodules.streams.block_buffer import BlockBuffer
from scmodules.streams.counters import Counters
from scmodules.streams.units import Calibration, Uncalibrated, calibration_of
from scmodules.times import SECOND, to_ns

LEAD_S, SHORTEST_S, SLOWEST_KM_S = 1.0, 5.0, 3.0
"""The window starts that long before S. It ends with the waves of that speed, which is the tail of Lg."""
LONGEST_EXTRA_S, DURATIONS = 20.0, 3.0
"""For a large event, the window is longer by so many times the rupture's duration, up to this limit."""
LEAST_NOISE_S = 3.0
LEAST_CYCLES = 2.0
"""The window must hold this many cycles of the lowest frequency."""
SEEN_SHARE = 1.1
"""A multiple of the distance of an origin's farthest station. A signal beyond that is more likely another event's."""
MOST_WAITING = 2000
CLIPPED, NO_PLATEAU = Refusal("a clipped record"), Refusal("no plateau in the band")
GAP = Refusal("a gap in the window")


class _Task(NamedTuple):
    """The S window of one origin."""

    end_ns: int
    start_ns: int
    p_ns: int
    origin_id: str
    path_km: float
    shorter: StationMagnitude | Refusal | None = None
    """What came of it before it was lengthened."""


class SensorMoment(NamedTuple):
    """What one sensor says of one origin."""

    origin_id: str
    magnitude: StationMagnitude | None
    is_clipped: bool
    creation_ns: int


class SpectralSizer:
    """Fits the S spectrum of each origin at one three-component sensor."""

    def __init__(self, sensor: Sensor, settings: ImpulseStation, buffer: BlockBuffer, counters: Counters) -> None:
        self._sensor = sensor
        self._settings = settings
        self._counters = counters
        self._buffer = buffer
        self._tasks: list[_Task] = []

    def add_origin(self, origin: Origin) -> bool:
        """Return whether it will be answered with a `SensorMoment`."""
        site = self._sensor.site_at(origin.time_ns)
        if site is None or (origin.depth_km or 0.0) > DEEPEST_HORIZONTAL_KM or len(self._tasks) >= MOST_WAITING:
            return False
        distance_km, _ = great_circle(origin.latitude, origin.longitude, site.latitude, site.longitude)
        if distance_km > min(self._settings.moment_distance_km, SEEN_SHARE * (origin.farthest_km or math.inf)):
            return False
        path = Path(distance_km, origin.depth_km or 0.0, site.elevation_m / 1000)
        p_s, s_s = (first_arrival_s(wave, distance_km, origin.depth_km) for wave in "PS")
        start_s = s_s - min(LEAD_S, (s_s - p_s) / 2)
        end_s = max(start_s + SHORTEST_S, path.length_km / SLOWEST_KM_S + SHORTEST_S / 2)
        end_ns, start_ns, p_ns = (origin.time_ns + to_ns(each) for each in (end_s, start_s, p_s))
        self._tasks.append(_Task(end_ns, start_ns, p_ns, origin.id, max(path.length_km, 0.01)))
        return True

    def due(self, now_ns: int) -> list[SensorMoment]:
        answers = []
        while due := [task for task in self._tasks if task.end_ns <= now_ns]:
            self._tasks = [task for task in self._tasks if task.end_ns > now_ns]
            for task in due:
                found = self._measure(task)
                if found == GAP and task.shorter:
                    found = task.shorter
                longer = _lengthened(task, found)
                if longer:
                    self._tasks.append(longer)
                    continue
                if isinstance(found, StationMagnitude):
                    self._counters.others["station moment magnitude"] += 1
                    answers.append(SensorMoment(task.origin_id, found, False, task.end_ns))
                else:
                    self._counters.refusals[f"{source_spectrum.TYPE}, for {found}"] += 1
                    answers.append(SensorMoment(task.origin_id, None, found == CLIPPED, task.end_ns))
        return answers

    def _measure(self, task: _Task) -> StationMagnitude | Refusal:
        length_s = (task.end_ns - task.start_ns) / SECOND
        block = self._buffer.around(task.p_ns, length_s + LEAD_S, (task.end_ns - task.p_ns) / SECOND)
        if block is None or len(block.mounting.channels) < 3:
            return Refusal("no three-component record")

        def counts_between(start_ns: int, end_ns: int) -> Array:
            first, end = (
                max(round((each - block.start_ns) / SECOND * block.rate_hz), 0) for each in (start_ns, end_ns)
            )
            return block.counts[first:end].astype(np.float64)

        signal = counts_between(task.start_ns, task.end_ns)
        noise = counts_between(block.start_ns, task.p_ns - to_ns(LEAD_S))
        is_short = len(signal) < 0.8 * length_s * block.rate_hz or len(noise) < LEAST_NOISE_S * block.rate_hz
        if is_short or np.isnan(signal).any() or np.isnan(noise).any():
            return GAP
        if any(map(half_cycles.is_clipped, signal.T)):
            return CLIPPED
        try:
            calibrations = self._calibrations(block, signal)
        except Uncalibrated as error:
            return Refusal(str(error))
        band = source_spectrum.clear_band(*_spectra(signal, noise, block.rate_hz, calibrations))
        if not band:
            return Refusal("too narrow a band above the noise")
        fit = source_spectrum.fit_source(band)
        if not fit:
            return NO_PLATEAU
        settings = self._settings
        value, sigma = source_spectrum.moment_magnitude(fit, task.path_km, settings.vs_km_s, settings.density_kg_m3)
        name = f"{task.origin_id}/{source_spectrum.TYPE}/{self._sensor.id}"
        return StationMagnitude(
            name, "", self._sensor.id, round(value, 2), sigma=round(sigma, 2), corner_hz=fit.corner_hz
        )

    def _calibrations(self, block: Block, signal: Array) -> list[Calibration]:
        """Return each channel's calibration. Raises Uncalibrated."""
        epochs = self._sensor.epochs_at(block.start_ns)
        calibrations = [calibration_of(code, epochs.get(code)) for code in block.mounting.channels]
        for calibration, counts in zip(calibrations, signal.T):
            calibration.check(counts)
        if self._sensor.id.channel[0] in "ESDG" and any(e.derivative == 1 and not e.response for e in calibrations):
            raise Uncalibrated("a short-period sensor with no response", "give it its stages in the inventory")
        return calibrations


def _lengthened(task: _Task, found: StationMagnitude | Refusal) -> _Task | None:
    """Return the task with a longer window, if the source may outlast this one or its plateau lie below its band."""
    if task.shorter:
        return None
    extra_s = LONGEST_EXTRA_S if found == NO_PLATEAU else 0.0
    if isinstance(found, StationMagnitude):
        extra_s = min(DURATIONS * rupture_s(found.value), LONGEST_EXTRA_S)
    return task._replace(end_ns=task.end_ns + to_ns(extra_s), shorter=found) if extra_s > SHORTEST_S / 2 else None


def _spectra(
    signal: Array, noise: Array, rate_hz: float, calibrations: Sequence[Calibration]
) -> tuple[Spectrum, Spectrum]:
    """Return the displacement spectra of the signal and of as much noise, each over all three components."""
    size = 2 ** math.ceil(math.log2(2 * len(signal)))
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    lowest_hz = LEAST_CYCLES * rate_hz / len(signal)
    counts_per_m = []
    for gain, derivative, response in calibrations:
        shape = np.abs(restitution.response_at(response, hertz)) if response else 1.0
        counts_per_m.append(gain * shape * (math.tau * hertz) ** derivative)
        lowest_hz = max(lowest_hz, restitution.lowest_usable_hz(response) if response else 0.0)
    weights = np.maximum(np.column_stack(counts_per_m), 1e-100) ** -2.0
    highest_hz = min(source_spectrum.HIGHEST_HZ, 0.4 * rate_hz)

    def spectrum_of(counts: Array) -> Spectrum:
        power = (source_spectrum.powers(counts, rate_hz, size)[1:] * weights).sum(axis=1) * len(signal) / len(counts)
        return source_spectrum.binned(hertz, power, lowest_hz, highest_hz)

    return spectrum_of(signal), spectrum_of(noise)

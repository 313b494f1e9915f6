"""Learn the distance curve and the station terms of MLc from a catalogue's amplitudes."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scmodules.methods.amplitudes.magnitudes import Parametric, Path
from scmodules.model import Array

StationKey = tuple[str, str]

LEAST_READINGS, LEAST_EVENTS = 4, 10
"""A station's term needs this many readings, and the network this many events."""
STATION_SIGMA, CATALOGUE_SIGMA = 0.2, 0.2
"""The scatter of one reading, and the error of a catalogue's magnitude."""
PRIOR_SIGMAS = {"c1": 2.0, "c2": 0.002, "c3": 0.4, "c0": 0.3}
"""About scmag's defaults, by the spread of the published scales. Where all events lie in one place, distance and site
cannot be told apart, and these share it out."""
ANCHOR_KM, ANCHOR_SIGMA = 100.0, 0.01
"""With no magnitudes in the catalogue, the scale stays as Richter fixed it at that distance."""
OUTLYING = 0.4
REWEIGHTINGS = 4


class Reading(NamedTuple):
    """One station's amplitude of one event."""

    station: StationKey
    amplitude_mm: float
    path: Path


class SizedEvent(NamedTuple):
    """An event's readings, and the catalogue's magnitude if it has one."""

    readings: Sequence[Reading]
    magnitude: float | None


class MagnitudeCalibration(NamedTuple):
    """A network's formula for MLc, and each station's own c0."""

    formula: Parametric
    terms: dict[StationKey, float]

    def magnitudes(self, event: SizedEvent) -> list[float]:
        found = (
            self.formula._replace(c0=self.terms.get(station, 0.0)).magnitude(amplitude_mm, None, path)
            for station, amplitude_mm, path in event.readings
        )
        return [each for each in found if each is not None]


USUAL = MagnitudeCalibration(Parametric(), {})


def learn(events: Sequence[SizedEvent]) -> MagnitudeCalibration | None:
    """Fit c1, c2, c3 and the terms by robust least squares. Return None if there are too few events.

    Each event's stations should agree with each other, and their mean with the catalogue.
    """
    events = [each for each in events if len(each.readings) > 1]
    if len(events) < LEAST_EVENTS:
        return None
    counts = Counter(reading.station for event in events for reading in event.readings)
    stations = sorted(station for station, count in counts.items() if count >= LEAST_READINGS)
    design, misfits, sigmas = _equations(events, stations)
    prior_sigmas = np.array(
        [*(PRIOR_SIGMAS[name] for name in ("c1", "c2", "c3")), *[PRIOR_SIGMAS["c0"]] * len(stations)]
    )
    precision = np.diag(prior_sigmas**-2.0)
    if all(each.magnitude is None for each in events):
        anchor = np.array([1.0, ANCHOR_KM, math.log10(ANCHOR_KM), *[1 / max(len(stations), 1)] * len(stations)])
        precision += np.outer(anchor, anchor) / ANCHOR_SIGMA**2
    changes = np.zeros(len(prior_sigmas))
    for _ in range(REWEIGHTINGS):
        weights = sigmas**-2.0 / (1 + ((misfits - design @ changes) / OUTLYING) ** 2)
        changes = np.linalg.solve(precision + design.T @ (design * weights[:, None]), design.T @ (misfits * weights))
    c1, c2, c3, *terms = changes.tolist()
    usual = USUAL.formula
    formula = usual._replace(c1=round(usual.c1 + c1, 3), c2=round(usual.c2 + c2, 6), c3=round(usual.c3 + c3, 3))
    return MagnitudeCalibration(formula, {station: round(term, 2) for station, term in zip(stations, terms)})


def _equations(events: Sequence[SizedEvent], stations: Sequence[StationKey]) -> tuple[Array, Array, Array]:
    """Return the design for the changes of c1, c2, c3 and the terms; what each row should come to; and its error."""
    columns = {station: 3 + number for number, station in enumerate(stations)}
    rows = []
    misfits = []
    sigmas = []
    for event in events:
        usual = np.array(USUAL.magnitudes(event))
        design = np.zeros((len(usual), 3 + len(stations)))
        for row, (station, _, path) in zip(design, event.readings, strict=True):
            row[:3] = 1.0, path.length_km, math.log10(path.length_km)
            if station in columns:
                row[columns[station]] = 1.0
        rows += list(design - design.mean(axis=0))
        misfits += list(usual.mean() - usual)
        sigmas += [STATION_SIGMA] * len(usual)
        if event.magnitude is not None:
            rows.append(design.mean(axis=0))
            misfits.append(event.magnitude - usual.mean())
            sigmas.append(math.hypot(CATALOGUE_SIGMA, STATION_SIGMA / math.sqrt(len(usual))))
    return np.array(rows), np.array(misfits), np.array(sigmas)


def station_scatter(calibration: MagnitudeCalibration, events: Sequence[SizedEvent]) -> float:
    """Return the mean standard deviation between an event's stations."""
    return statistics.fmean(statistics.stdev(calibration.magnitudes(e)) for e in events if len(e.readings) > 1)

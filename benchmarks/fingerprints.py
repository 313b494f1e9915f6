"""How closely fingerprints fit real records, and how well they find similar events beside cross-correlation.

python -m benchmarks.fingerprints

Each record is 20 s of a vertical, from 2 s before a P pick: the catalogue's where there is one, else scphasepick's.
"""

import logging
import time
from collections import defaultdict

import numpy as np

from benchmarks.bench import archive_of, only_picks
from benchmarks.datasets import SWARM, catalogue, require_data, table
from scmodules.hosts import selection
from scmodules.hosts.files import driver
from scmodules.methods.conditioning import filters
from scmodules.methods.fingerprints import encoding, fingerprint
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Array, StreamID
from scmodules.modules import SCPHASEPICK
from scmodules.processors.base import Setup
from scmodules.times import NEVER, SECOND, parse_time

WINDOW_S, LEAD_S = 20.0, 2.0
ALIKE = 0.7
"""Two records whose waveforms correlate this well are taken to be truly similar."""

Window = tuple[str, Array, float]
"""The event's ID if known, the samples, and their rate."""


def onsets(name: str) -> list[tuple[str, int, str]]:
    """Station, time and event."""
    if name == SWARM:
        return [
            (row["station"], parse_time(row["time_utc_iso"]), row["event_id"])
            for row in table(name, "picks.csv")
            if row["phase"] == "P"
        ]
    configuration = SCPHASEPICK.configure({})
    jobs = selection.from_data(SCPHASEPICK, archive_of(name), configuration, None)
    picks = only_picks(driver.drive(SCPHASEPICK.processor(Setup("", configuration.module, jobs)), archive_of(name)))
    return [(pick.stream.station, pick.time_ns, "") for pick in picks]


def windows(name: str) -> dict[tuple[StreamID, float], list[Window]]:
    found, wanted = defaultdict(list), onsets(name)
    for sensor in archive_of(name).sensors:
        for record in archive_of(name).read(sensor, -NEVER, NEVER):
            if not record.stream.channel.endswith("Z"):
                continue
            trace = filters.apply(
                filters.highpass(0.7, record.rate_hz), (record.samples - record.samples[0])[:, None].copy()
            )[:, 0]
            for station, time_ns, event in wanted:
                start, length = (
                    round(s * record.rate_hz) for s in ((time_ns - record.start_ns) / SECOND - LEAD_S, WINDOW_S)
                )
                if station == sensor.station and 0 <= start <= len(trace) - length:
                    found[record.stream, record.rate_hz].append((event, trace[start : start + length], record.rate_hz))
    return {key: own for key, own in found.items() if len(own) >= 8}


def correlations(records: list[Window]) -> Array:
    """In 2 to 15 Hz, over lags up to 1.2 s."""
    rate_hz = records[0][2]
    sections = filters.bandpass(2.0, 15.0, rate_hz)
    assert sections is not None
    traces = filters.apply(sections, np.column_stack([samples for _, samples, _ in records])).T
    reach = round(1.2 * rate_hz)
    size = 2 ** int(np.ceil(np.log2(traces.shape[1] + reach)))
    spectra = np.fft.rfft(traces / np.linalg.norm(traces, axis=1, keepdims=True), size)
    return np.array(
        [
            np.roll(np.fft.irfft(spectra * one.conj(), size), reach, axis=1)[:, : 2 * reach].max(axis=1)
            for one in spectra
        ]
    )


def main() -> None:
    require_data()
    logging.disable(logging.WARNING)
    places = {event.id: (event.latitude, event.longitude) for event in catalogue(SWARM)}
    for name in ("nz_repeaters", "swiss_swarms", SWARM):
        figures: dict[str, list[float]] = defaultdict(list)
        spent_s, pairs = np.zeros(3), 0
        for records in windows(name).values():
            clock = [time.process_time()]
            texts = [
                encoding.encode(taken)
                for _, samples, rate_hz in records
                if (taken := fingerprint.take(samples, rate_hz))
            ]
            clock.append(time.process_time())
            stored = [encoding.decode(text) for text in texts]
            ours = fingerprint.likeness(shapes := fingerprint.shapes(stored), shapes) - 9 * np.eye(len(records))
            clock.append(time.process_time())
            theirs = correlations(records) - 9 * np.eye(len(records))
            spent_s, pairs = spent_s + np.diff([*clock, time.process_time()]), pairs + len(records) ** 2
            for i, (event, samples, _) in enumerate(records):
                for key, value in zip(("integral error", "envelope error"), fingerprint.errors(stored[i], samples)):
                    figures[key].append(value)
                figures["compression"].append(4 * len(samples) / len(texts[i]))
                if theirs[i].max() >= ALIKE:
                    figures["first is alike"].append(theirs[i, ours[i].argmax()] >= ALIKE)
                    figures["by chance"].append((theirs[i] >= ALIKE).sum() / (len(records) - 1))
                for key, other in (
                    ("fingerprint", ours[i].argmax()),
                    ("correlation", theirs[i].argmax()),
                    ("chance", (i + len(records) // 2) % len(records)),
                ):
                    if event:
                        figures[f"km to the first by {key}"].append(
                            great_circle(*places[event], *places[records[other][0]])[0]
                        )
        count = len(figures["compression"])
        print(f"{name}: {count} records, {len(figures['by chance'])} with a twin")
        for key, values in figures.items():
            print(f"  {key}: {np.mean(values) if key in ('first is alike', 'by chance') else np.median(values):.3f}")
        print(f"  {1e3 * spent_s[0] / count:.1f} ms a fingerprint")
        print(f"  a pair: {1e6 * spent_s[1] / pairs:.1f} us, by correlation {1e6 * spent_s[2] / pairs:.0f} us")


if __name__ == "__main__":
    main()

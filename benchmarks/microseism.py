"""The swarm's small events with a winter's microseism added, beside the same without it, for docs/accuracy.md.

python -m benchmarks.microseism
"""

import logging
import statistics
from collections import defaultdict

import numpy as np
import obspy

import scmodules
from benchmarks.datasets import DATA, SWARM, inventory_of, require_data
from scmodules.methods.amplitudes.restitution import response_at
from scmodules.methods.amplitudes.seismographs import wood_anderson
from scmodules.model import Array, Response
from scmodules.review.evaluation.matching import closest_pairs
from scmodules.times import SECOND

SMALL, TIMES = 1.5, 10.0
"""The microseism's peaks on a Wood-Anderson, at twice its rms, are that many times the small events' median there."""


def microseism(
    rng: np.random.Generator, length: int, rate_hz: float, peak_m: float, response: Response | None
) -> Array:
    """Return ground velocity as a sensor gives it, with a peak at 0.2 Hz and tails to 0.1 and 0.5 Hz."""
    hertz = np.fft.rfftfreq(length, 1 / rate_hz)[1:]
    spectrum = np.exp(-0.5 * (np.log(hertz / 0.2) / 0.3) ** 2 + 2j * np.pi * rng.random(len(hertz)))
    drawn = np.fft.irfft(np.append(0, spectrum * wood_anderson().response(hertz) / (2j * np.pi * hertz)), length)
    spectrum *= response_at(response, hertz) if response else 1.0
    return np.fft.irfft(np.append(0, spectrum), length) * peak_m / (2 * drawn.std())


def local_magnitudes(catalog: obspy.Catalog, kind: str) -> list[tuple[int, float]]:
    found = ((event.origins[0].time.ns, each) for event in catalog for each in event.magnitudes)
    return [(time_ns, each.mag) for time_ns, each in found if each.magnitude_type == kind]


def main() -> None:
    require_data()
    logging.disable(logging.WARNING)
    stream, inventory = (
        obspy.read(DATA / SWARM / "waveforms" / "*"),
        obspy.read_inventory(DATA / SWARM / "stations.xml"),
    )
    clean = scmodules.process(stream, inventory)
    small = [event for event in clean if event.magnitudes and event.preferred_magnitude().mag < SMALL]
    sizes_m = defaultdict(list)
    for amplitude in (each for event in small for each in event.amplitudes if each.type == "MLv"):
        sizes_m[amplitude.waveform_id.station_code].append(amplitude.generic_amplitude / 2)
    epochs = {str(epoch.stream): epoch for own in inventory_of(SWARM).values() for epoch in own}
    rng = np.random.default_rng(0)
    for trace in stream:
        epoch = epochs[trace.id]
        if epoch.gain and (own := sizes_m[trace.stats.station]):
            peak_m = TIMES * statistics.median(own)
            noise = microseism(rng, len(trace), trace.stats.sampling_rate, peak_m, epoch.ground_response)
            trace.data = trace.data + np.rint(epoch.gain * noise).astype(np.int32)
    noisy = scmodules.process(stream, inventory)
    located = closest_pairs([e.origins[0].time.ns for e in small], [e.origins[0].time.ns for e in noisy], SECOND)
    print(f"{len(small)} events under M{SMALL}, of which {len(located)} are located again")
    for kind in ("MLv", "MLc"):
        before, after = local_magnitudes(obspy.Catalog(small), kind), local_magnitudes(noisy, kind)
        pairs = closest_pairs([time_ns for time_ns, _ in before], [time_ns for time_ns, _ in after], SECOND)
        changes = np.array([after[k][1] - before[i][1] for i, k in pairs])
        within = np.count_nonzero(np.abs(changes) <= 0.2)
        print(
            f"{kind}: {within} of {len(changes)} within 0.2; the change is {changes.mean():+.2f} ± {changes.std():.2f}"
        )


if __name__ == "__main__":
    main()

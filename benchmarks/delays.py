"""How well the delays of dt.cc recover known shifts, agree with ObsPy's cross-correlation, and close over triplets.

python -m benchmarks.delays

The windows are those of the export, at the picks of scphasepick and scpolar, and all pairs at a sensor are tried.
"""

import logging
import time
import warnings
from collections import defaultdict
from itertools import combinations

import numpy as np
import obspy
from obspy.signal.cross_correlation import xcorr_pick_correction
from scipy import fft
from scipy.signal import resample_poly

from benchmarks.bench import archive_of
from benchmarks.datasets import inventory_of, require_data
from scmodules.hosts.files import driver
from scmodules.hosts.files.batch.plan import Plan, chain_of
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.model import Array, current_picks
from scmodules.modules import PICKING
from scmodules.review.differential_times import MARGIN_S, WINDOWS_S, Window, compare, window_at
from scmodules.times import SECOND

SETS = ("swiss_swarms", "nz_repeaters")
SNR = 10.0
TRIALS = 20
NOISE_LEAD_NS = 4 * SECOND

Group = list[tuple[Window, Window | None]]
"""The windows of one sensor and wave, each with one of the noise before its P."""


def groups_of(name: str) -> list[tuple[str, Group]]:
    plan = Plan(archive_of(name), inventory_of(name), toolbox_configurations(None, ()))
    found = driver.drive(chain_of(plan.setups(PICKING.modules)), plan.records)
    picks = {pick.id: pick for pick in current_picks(found)}
    s_times = {pick.p_pick_id: pick.time_ns for pick in picks.values()}
    groups: dict[tuple[object, ...], Group] = defaultdict(list)
    for pick in (each for each in picks.values() if each.wave):
        sensor, p = plan.jobs["scphasepick"][pick.stream.sensor].sensor, picks.get(pick.p_pick_id, pick)
        if window := window_at(plan.records, sensor, pick.wave, pick.time_ns, s_times.get(pick.id)):
            noise = window_at(plan.records, sensor, pick.wave, p.time_ns - NOISE_LEAD_NS)
            groups[pick.wave, sensor.id, window.rate_hz, len(window.samples)].append((window, noise))
    return [(str(key[0]), group) for key, group in groups.items()]


def rms(window: Window, first: int = 0, count: int | None = None) -> float:
    return float(np.sqrt(np.mean(window.samples[:, first:][:, :count] ** 2)))


def shifted(samples: Array, by: float) -> Array:
    """Mirrored at its end first, so that the ends do not ring."""
    doubled = np.hstack((samples, samples[:, ::-1]))
    turns = np.exp(-2j * np.pi * fft.rfftfreq(doubled.shape[1]) * by)
    return fft.irfft(fft.rfft(doubled) * turns)[:, : samples.shape[1]]


def known_shifts(group: Group, rng: np.random.Generator) -> list[tuple[float, float, bool]]:
    """Our miss and ObsPy's, in samples, and whether ours is given. Both copies get their own real noise."""
    noises = [noise for _, noise in group if noise and noise.samples.shape == group[0][0].samples.shape]
    misses: list[tuple[float, float, bool]] = []
    for window, _ in group if len(noises) > 1 else ():
        margin = round(MARGIN_S * window.rate_hz)
        if (signal := rms(window, margin, window.length)) < SNR * rms(
            window, 0, margin
        ):  # so that what is shifted is signal
            continue
        shifts, copies = rng.uniform(-10, 10, TRIALS), defaultdict(list)
        for by in shifts:
            for side, index in enumerate(rng.choice(len(noises), 2, replace=False)):
                noise = noises[index].samples * signal / SNR / rms(noises[index], margin, window.length)
                copies[side].append(window._replace(samples=shifted(window.samples, by * side) + noise))
        found = compare(copies[0], copies[1])
        theirs = np.array([by_obspy(*pair) for pair in zip(copies[0], copies[1])])
        misses += zip(found.samples - shifts, theirs - shifts, found.sure)
    return misses


def by_obspy(first: Window, second: Window) -> float:
    """In samples, by its parabola through the correlation's peak, on the component that is strongest."""
    row, rate_hz = int(np.argmax((first.samples**2).sum(axis=1))), first.rate_hz
    # At the records' own rate, its peak often has too few samples for the parabola.
    finer = (resample_poly(each.samples[row], 4, 1) for each in (first, second))
    traces = [obspy.Trace(samples, {"sampling_rate": 4 * rate_hz}) for samples in finer]
    start, length_s = obspy.UTCDateTime(MARGIN_S), min(first.length, second.length) / rate_hz
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return rate_hz * xcorr_pick_correction(start, traces[0], start, traces[1], 0, length_s, MARGIN_S)[0]
    except Exception:  # it raises that kind where it finds no peak
        return np.nan


def closures(matrix: Array) -> Array:
    """Over all triplets whose three delays are known. Only the upper triangle is filled."""
    return np.concatenate([(row[:, None] + matrix - row[None, :]).ravel() for row in matrix])


def spread(misses: Array) -> str:
    sizes = np.abs(np.nan_to_num(misses, nan=np.inf))
    return (
        f"{len(sizes)}, median {np.median(sizes):.3f}, 90% within {np.quantile(sizes, 0.9, method='higher'):.3f}, "
        f"{100 * np.mean(sizes <= 0.1):.1f}% within 0.1, {100 * np.mean(sizes > 1):.2f}% beyond 1"
    )


def real_pairs(groups: list[Group]) -> None:
    differences, closing, tried, spent_s = [], defaultdict(list), 0, 0.0
    for windows in ([window for window, _ in group] for group in groups if len(group) > 1):
        pairs, begun = list(combinations(range(len(windows)), 2)), time.process_time()
        found = compare([windows[a] for a, _ in pairs], [windows[b] for _, b in pairs])
        tried, spent_s = tried + len(pairs), spent_s + time.process_time() - begun
        ours, theirs = np.full((2, len(windows), len(windows)), np.nan)
        for (a, b), delay in zip(np.array(pairs)[found.sure], found.samples[found.sure]):
            ours[a, b], theirs[a, b] = delay, by_obspy(windows[a], windows[b])
            differences.append(ours[a, b] - theirs[a, b])
        known = np.isfinite(closures(ours))
        closing["ours"].append(closures(ours)[known])
        closing["ObsPy"].append(closures(theirs)[known])
    print(f"    {len(differences)} delays of {tried} pairs, {1e6 * spent_s / tried:.0f} microseconds a pair")
    print(f"    ours less ObsPy's: {spread(np.array(differences))}")
    for who, parts in closing.items():
        if len(misses := np.concatenate(parts)):
            print(f"    triplets, {who}: {spread(misses)}")


def main() -> None:
    require_data()
    logging.disable(logging.WARNING)
    for name in SETS:
        groups = groups_of(name)
        for wave in WINDOWS_S:
            own, rng = [group for each, group in groups if each == wave], np.random.default_rng(0)
            print(f"{name}, {wave}, in samples")
            if misses := [miss for group in own for miss in known_shifts(group, rng)]:
                ours, theirs, sure = np.array(misses).T
                print(f"    known shifts at SNR {SNR:g}, {100 * sure.mean():.1f}% given: {spread(ours[sure > 0])}")
                print(f"    the same by ObsPy: {spread(theirs[sure > 0])}")
            real_pairs(own)


if __name__ == "__main__":
    main()

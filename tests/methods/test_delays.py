import numpy as np
import pytest

from scmodules.methods.delays import delays
from scmodules.synthetic import packet

TIMES_S = np.arange(160) / 100
MARGIN, LENGTH = 30, 100


def wave(shift, seed=0):
    rng = np.random.default_rng(seed)
    parts = zip(rng.normal(size=12), rng.uniform(0.5, 1.2, 12), rng.uniform(4, 20, 12))
    return sum(size * packet(TIMES_S, onset_s + shift / 100, hz, 15.0) for size, onset_s, hz in parts)


def measure(first, second):
    return delays(np.array(first)[:, None], np.array(second)[:, None], np.full(len(first), LENGTH), MARGIN, 100.0)


@pytest.mark.parametrize(("snr", "within"), [(1e6, 0.02), (10, 0.1)])
def test_a_known_shift_is_recovered(snr, within):
    rng = np.random.default_rng(1)
    shifts = rng.uniform(-25, 25, 60)
    clean = np.array([(wave(0, seed), 7 * wave(shift, seed)) for seed, shift in enumerate(shifts)])
    noisy = clean + rng.normal(size=clean.shape) * clean.std(axis=2, keepdims=True) / snr
    found = measure(noisy[:, 0], noisy[:, 1])
    assert found.sure.mean() > 0.9 and np.abs(found.samples - shifts)[found.sure].max() < within
    assert found.coherence[found.sure].min() > 0.95


def test_no_delay_is_given_where_none_can_be_known():
    noise, hum = np.random.default_rng(2).normal(size=(2, 200, 160)), np.sin(2 * np.pi * 10 * TIMES_S)
    assert not measure(*noise).sure.any()
    assert not measure([hum, wave(0), wave(0), wave(0)], [hum, -wave(0), wave(45), 0 * hum]).sure.any()

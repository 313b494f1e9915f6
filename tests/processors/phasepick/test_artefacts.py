"""What the instrument or earlier processing put in a record makes no pick, and costs no earthquake."""

import numpy as np
import pytest
from scipy import signal

from scmodules.methods.amplitudes.half_cycles import is_clipped
from scmodules.methods.onsets.artefacts import is_tone
from scmodules.synthetic import NOISE_COUNTS, Quake
from tests.helpers import cut, motion, pick, picks_in, records_of, seconds

QUAKE = Quake(150.0, 153.0)
TIMES_S = np.arange(17_000) / 100


def clean(seed=1):
    return motion([QUAKE], 170.0, seed=seed)


@pytest.mark.parametrize("whole_counts", [True, False])
@pytest.mark.parametrize(("length_s", "drift"), [(30, 3000), (3, 200_000), (0.7, 0), (8, -40)])
def test_a_gap_filled_by_interpolation(length_s, drift, whole_counts):
    samples, end = clean(), 6000 + round(100 * length_s)
    samples[end:] += drift
    samples[5999 : end + 1] = np.linspace(samples[5999], samples[end], end - 5998)
    samples = np.trunc(samples) if whole_counts else (samples * 1e-9).astype(np.float32).astype(float)
    assert seconds(pick(records_of(samples))) == pytest.approx([150], abs=0.04)


@pytest.mark.parametrize(("hertz", "size", "length_s"), [(1, 1e5, 20), (5, 3000, 6), (12.5, 1e6, 40), (0.2, 1e5, 40)])
def test_a_sine_calibration_with_no_flag(hertz, size, length_s):
    tone = size * np.sin(2 * np.pi * hertz * (TIMES_S - 60)) * (abs(TIMES_S - 60 - length_s / 2) < length_s / 2)
    assert seconds(pick(records_of(np.rint(clean() + tone[:, None])))) == pytest.approx([150], abs=0.04)


def test_a_step_calibration_of_a_broadband_sensor():
    lag_s, rate = np.maximum(TIMES_S - 60, 0), 2 * np.pi / 120 * 0.707
    pulse = 3e6 * np.exp(-rate * lag_s) * np.sin(rate * lag_s)
    assert seconds(pick(records_of(np.rint(clean() + pulse[:, None])))) == pytest.approx([150], abs=0.04)


@pytest.mark.parametrize("scale", [1.0, 3.7e-6])
@pytest.mark.parametrize("noise_counts", [0.16, 0.2, 0.25, 0.4])
def test_noise_under_one_count(noise_counts, scale):
    noise = np.random.default_rng(3).normal(0, noise_counts, (17_000, 3))
    samples = scale * np.rint(7 + (clean() - motion([], 170.0)) / NOISE_COUNTS * 3 + noise)
    records = records_of(samples)
    assert seconds(pick(records)) == pytest.approx([150], abs=0.04)
    assert picks_in(pick(cut(records, 333))) == picks_in(pick(records))


@pytest.mark.parametrize("size", [1e4, 1e5, -1e6])
def test_the_precursor_of_a_linear_phase_filter(size):
    lag_s = np.maximum(np.arange(170_000) / 1000 - 150, 0)
    sharp = size * np.exp(-lag_s / 0.05) * np.sin(2 * np.pi * 30 * lag_s)
    recorded = signal.fftconvolve(sharp, signal.firwin(1001, 44, fs=1000, window=("kaiser", 10)), "same")[::10]
    products = pick(records_of(np.rint(clean() + np.outer(recorded, (0.8, -0.3, -0.5)))))
    assert seconds(products) == pytest.approx([150], abs=0.04)
    assert picks_in(products)[0].polarity in ("undecidable", "positive" if size > 0 else "negative")


@pytest.mark.parametrize("rail", [2047, 32_767, 1_234_567, 2**31 - 1])
@pytest.mark.parametrize("scale", [1.0, 1e-9])
def test_a_fast_wave_is_seen_to_clip_at_any_rail(rail, scale):
    times_s = np.arange(50) / 100
    wave = np.rint(3 * rail * np.exp(-times_s / 0.25) * np.sin(2 * np.pi * 22 * times_s))
    wave = np.append(np.random.default_rng(0).integers(-3, 4, 12), wave)
    assert is_clipped(scale * wave.clip(-rail - 1, rail))
    assert not is_clipped(scale * wave)


def test_one_swing_of_a_distant_p_is_no_tone():
    noise, angles = np.random.default_rng(0).normal(size=96), np.linspace(0, 2 * np.pi, 96)
    assert not is_tone(500 * np.sin(angles) + noise, noise) and is_tone(500 * np.sin(3 * angles) + noise, noise)

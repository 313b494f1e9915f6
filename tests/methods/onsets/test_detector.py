import numpy as np
import pytest
from scipy import signal

from scmodules.methods.amplitudes import half_cycles
from scmodules.methods.conditioning import filters
from scmodules.methods.kernels.principal_axis import principal_axis
from scmodules.methods.onsets.aic import aic_onset
from scmodules.methods.onsets.detector import analyzers
from scmodules.methods.onsets.phase_spectrum import instantaneous

TIMES_S = np.arange(300) / 100
TONE = 10 * np.sin(2 * np.pi * 5 * TIMES_S)


def analyze(samples, rate_hz=100.0):
    return analyzers.analyze(samples, rate_hz, 0, len(samples), 1.0, 3.0)


def test_a_tone_passes_the_analyzers():
    found = analyze(TONE)
    assert found == pytest.approx((10.0, 30, 1, 0.0, 0.0, 5.0)) and found.objection() is None


def test_each_analyzer_objects_to_its_kind_of_noise():
    spike, bursts = np.zeros((2, 300))
    spike[100] = 50
    bursts[[10, 12, 14, 16, 18, 20, 290]] = 9 * (-1.0) ** np.arange(7)
    found = [analyze(TONE / 5), analyze(spike), analyze(bursts), analyze(TONE / 2 + 3), analyze(TONE, 5000.0)]
    assert [each.objection() for each in found] == ["amplitude", "regularity", "regularity", "symmetry", "frequency"]


def test_the_vote():
    yes, no = analyze(TONE), analyze(TONE / 5)
    assert analyzers.vote([yes, no, yes], 2) and analyzers.vote([yes], 2)
    assert not analyzers.vote([yes, no, no], 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_walk_back_ends_at_the_noise_level(sign):
    ramp = sign * 0.4 * np.maximum(np.arange(40.0) - 10, 0)
    assert analyzers.walk_back(ramp, 30, 1.0) == pytest.approx(12.5)


def test_instantaneous_phase_and_frequency():
    tone = np.cos(2 * np.pi * 12.5 * np.arange(256) / 100)
    assert instantaneous.analytic(tone) == pytest.approx(signal.hilbert(tone))
    assert instantaneous.frequency(instantaneous.analytic(tone), 100.0) == pytest.approx((12.5, 1.0))


@pytest.mark.parametrize("seed", range(5))
def test_aic_finds_a_rise_of_variance_and_not_a_fall(seed):
    samples = np.random.default_rng(seed).normal(size=300) * np.where(np.arange(300) < 170, 1, 20)
    assert aic_onset(samples**2, 0, 300, 0.1)[0] == pytest.approx(170, abs=3)
    assert aic_onset(samples[::-1] ** 2, 0, 300, 0.1)[1] < 0.05


@pytest.mark.parametrize(
    ("ours", "corners", "kind"),
    [
        (filters.highpass(2.0, 100.0), 2.0, "highpass"),
        (filters.lowpass(30.0, 100.0), 30.0, "lowpass"),
        (filters.bandpass(2.5, 7.0, 100.0), (2.5, 7.0), "bandpass"),
        (filters.bandpass(13.0, 80.0, 100.0), (13.0, 45.0), "bandpass"),
    ],
)
def test_filters_are_scipys_butterworths(ours, corners, kind):
    rows = np.random.default_rng(0).normal(size=(200, 2))
    theirs = signal.butter(2, corners, kind, fs=100, output="sos")
    assert filters.apply(ours, rows) == pytest.approx(signal.sosfilt(theirs, rows, axis=0), abs=1e-9)


def test_a_band_above_nyquist_is_dropped():
    assert filters.bandpass(13.0, 40.0, 20.0) is None


@pytest.mark.parametrize("seed", range(5))
def test_principal_axis_is_the_largest_eigenvector(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(50, 3)) @ rng.normal(size=(3, 3))
    values, vectors = np.linalg.eigh(rows.T @ rows)
    *axis, share = principal_axis(rows, 0, 50)
    assert (abs(vectors[:, -1] @ axis), share) == pytest.approx((1.0, values[-1] / values.sum()))


def test_largest_swing_and_its_period():
    trace = np.sin(2 * np.pi * 3.3 * TIMES_S) * np.exp(-((TIMES_S - 1.5) ** 2))
    peak, period_s = half_cycles.largest_half_cycle(trace, 0, 300, 100.0)
    assert peak == np.abs(trace).argmax() and period_s == pytest.approx(1 / 3.3, rel=0.01)


def test_clipping_is_told_from_quantized_and_from_smooth_records():
    assert half_cycles.is_clipped(np.rint(1000 * TONE * TIMES_S).clip(-9000, 9000))
    assert not half_cycles.is_clipped(np.rint(np.random.default_rng(0).normal(0, 0.6, 5000)))
    assert not half_cycles.is_clipped(np.rint(3000 * np.sin(np.arange(5000) / 300)))

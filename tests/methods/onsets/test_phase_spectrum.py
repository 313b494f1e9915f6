import numpy as np
import pytest

from scmodules.methods.onsets.phase_spectrum.published import fit_published
from scmodules.methods.onsets.phase_spectrum.robust import fit_robust, onset_delay
from scmodules.synthetic import packet

PAPER_HZ = 753 / (2 * np.pi)
PACKETS = {
    1000.0: (4.0, [(2.2, 6, 12), (1.4, 30, 30), (0.6, PAPER_HZ, 140)]),
    200.0: (5.0, [(2.5, 3, 5), (1.6, 10, 10), (0.8, 35, 25)]),
}
"""By rate: the duration, and the onset, frequency and decay of L, S and P."""


def three_packets(rate_hz):
    duration_s, packets = PACKETS[rate_hz]
    times_s = np.arange(duration_s * rate_hz) / rate_hz
    return sum(packet(times_s, *each) for each in packets), np.array([each[0] for each in packets])


def test_the_papers_pulse():
    """The paper reports 0.025787 s for a pulse that starts, by its figure, at about 0.025 s."""
    pulse = packet(np.arange(256) / 1000, 0.025, PAPER_HZ, 140)
    assert fit_published(pulse, 1000.0, 2)[-1].time_s == pytest.approx(0.025787, abs=0.001)


def test_a_delta_has_its_own_time_as_the_slope():
    delta = np.zeros(100)
    delta[37] = 1.0
    assert [each.time_s for each in fit_published(delta, 100.0)] == pytest.approx([0.37] * 3)


def test_published_fit_on_two_and_three_clean_packets():
    samples, onsets_s = three_packets(1000.0)
    late_s = [each.time_s for each in fit_published(samples, 1000.0)] - onsets_s
    assert (late_s > 0).all() and (late_s < [0.09, 0.03, 0.003]).all()
    times_s = np.arange(2000) / 1000
    low, high = fit_published(packet(times_s, 0.9, 30, 30) + packet(times_s, 0.3, PAPER_HZ, 140), 1000.0, 2)
    assert (low.time_s, high.time_s) == pytest.approx((0.9, 0.3), abs=0.03)
    assert 30 < low.high_hz < high.low_hz < PAPER_HZ


@pytest.mark.parametrize("rate_hz", PACKETS)
def test_robust_fit_under_noise_at_a_tenth_of_the_peak(rate_hz):
    samples, onsets_s = three_packets(rate_hz)
    misses_s = []
    for seed in range(21):
        noise = 0.1 * np.abs(samples).max() * np.random.default_rng(seed).normal(size=(2, len(samples)))
        misses_s.append([each.time_s for each in fit_robust(samples + noise[0], rate_hz, noise[1])] - onsets_s)
    assert (np.median(np.abs(misses_s), axis=0) < 0.1).all()


def test_robust_fit_finds_nothing_in_noise():
    noise = np.random.default_rng(0).normal(size=(20, 2, 1000))
    assert not any(fit_robust(samples, 200.0, before) for samples, before in noise)


@pytest.mark.parametrize("onset_s", [0.1, 0.237, 0.4])
def test_onset_delay_takes_off_the_lag_of_the_energy(onset_s):
    times_s = np.arange(400) / 200
    samples = packet(times_s, onset_s, 12, 10)
    assert times_s @ samples**2 / (samples @ samples) > onset_s + 0.14
    assert onset_delay(samples, 200.0)[0] == pytest.approx(onset_s, abs=0.04)

"""The watch must see each rise that the picker would give a first look, and seldom any other."""

import numpy as np
import pytest

from scmodules.methods.conditioning.filter_bank import FRAME_S, FilterBank
from scmodules.methods.onsets.detector.candidates import RiseCurve
from scmodules.methods.onsets.detector.rise_watch import RiseWatch
from scmodules.processors.phasepick.scanner import FIRST_LOOK_FRAMES, FIRST_LOOK_RISE
from scmodules.synthetic import Quake
from tests.helpers import motion

RECORD_S = 0.2


def rises_s(vertical, rate_hz, watch=None):
    """The ends of the records in which the watch sees a rise."""
    watch = watch or RiseWatch()
    records = vertical.copy().reshape(-1, round(RECORD_S * rate_hz))
    return RECORD_S * (1 + np.flatnonzero([watch.rises_in(record, rate_hz) for record in records]))


def steep_frames_s(counts, rate_hz):
    """The times of the frames that are steep enough for a first look, by the picker's own curve."""
    steps = np.diff(counts, axis=0, prepend=counts[:1])
    frames = FilterBank(rate_hz, 0.0).run(steps, np.eye(3), np.empty(steps.shape, np.float32))
    return FRAME_S * np.flatnonzero(RiseCurve().run(frames)[:, 0] >= FIRST_LOOK_RISE)


@pytest.mark.parametrize("rate_hz", [40.0, 100.0, 200.0])
def test_it_sees_each_steep_onset_before_its_first_look_is_due(rate_hz):
    rng = np.random.default_rng(0)
    steep = 0
    for seed in range(20):
        quake = Quake(rng.uniform(10, 11), 99.0, size=np.exp(rng.uniform(1, 4)), frequency_hz=rng.uniform(3, 12))
        counts = motion([quake], 14.0, rate_hz, seed)
        seen_s = rises_s(counts[:, 0], rate_hz)
        for onset_s in steep_frames_s(counts, rate_hz)[:1]:
            steep += 1
            assert ((seen_s > onset_s) & (seen_s <= onset_s + FIRST_LOOK_FRAMES * FRAME_S)).any(), quake
    assert steep >= 10


def test_noise_seldom_rises():
    seen_s = rises_s(motion((), 600.0)[:, 0], 100.0)
    assert np.count_nonzero(seen_s > 10) < 10


@pytest.mark.parametrize("damage", [np.nan, np.inf, 1e200])
def test_damage_and_another_rate_do_not_blind_it(damage):
    watch = RiseWatch()
    rises_s(motion((), 10.0, 40.0)[:, 0], 40.0, watch)
    vertical = motion([Quake(20.0, 99.0)], 24.0)[:, 0]
    vertical[1500:1510] = damage
    seen_s = rises_s(vertical, 100.0, watch)
    assert seen_s[seen_s > 18][0] == pytest.approx(20.2, abs=0.21)

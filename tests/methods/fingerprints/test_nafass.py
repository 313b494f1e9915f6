import numpy as np
import pytest

from scmodules.methods.fingerprints import encoding, fingerprint, nafass
from scmodules.synthetic import Quake
from tests.helpers import motion

TIMES = np.linspace(0, 1, 300)


def test_reduction():
    assert [part.tolist() for part in nafass.reduce(np.array([1, 5, 3, -2, 0, -4, 9.0]), 3)] == [
        [5, 0],
        [3, -2],
        [1, -4],
    ]


def test_smoothing_stops_at_a_correlation_of_0_98():
    curve = np.sin(12 * TIMES) + 0.3 * np.random.default_rng(0).normal(size=300)
    assert 0.98 <= np.corrcoef(curve, nafass.smooth(curve))[0, 1] < 0.982


def test_the_fit_recovers_a_dispersion_law():
    frequencies = 3.0 + 6.8 * np.arange(5) + 0.25 * np.arange(5) ** 2
    curve = 0.5 + np.cos(np.outer(TIMES, frequencies) + np.arange(5)).sum(axis=1)
    found = nafass.fit_modes(curve, 5)
    # The slowest modes are too alike to tell apart, but the fastest is pinned.
    assert np.dot(found.law, (1, 4, 16)) == pytest.approx(frequencies[-1], rel=0.01)
    assert nafass.relative_error(curve, found.curve(300)) < 0.005


def test_modes_are_added_until_the_error_is_met_and_stay_under_a_tenth_of_the_points():
    curve = np.exp(-(((TIMES - 0.3) / 0.05) ** 2))
    rough, close = nafass.fit(curve, 0.3), nafass.fit(curve, 0.02)
    assert rough.modes < close.modes and nafass.relative_error(curve, close.curve(300)) <= 0.02
    assert nafass.fit(np.random.default_rng(0).normal(size=300), 0.01).modes == 29


@pytest.mark.parametrize("sign", [1, -1])
def test_the_beats_are_rebuilt_from_their_roots(sign):
    points = np.arange(300)
    beats = sign * np.cos(np.where(points < 150, 0.2 * points, 30 + 0.45 * (points - 150)) + 0.4)
    pieces = nafass.fit_beats(beats)
    assert [piece.frequency for piece in pieces] == pytest.approx([0.2, 0.45], rel=0.02)
    assert np.corrcoef(beats, nafass.beats_curve(pieces, 300))[0, 1] > 0.95


def record(delay_s, seed, size=40.0):
    samples = motion([Quake(2.0, 2.0 + delay_s, size=size)], 20.0, seed=seed)[:, 0]
    return np.diff(samples, prepend=samples[0])


def test_a_stored_fingerprint_is_small_and_still_fits():
    samples = record(4.0, 0)
    text = encoding.encode(fingerprint.take(samples, 100.0))
    stored = encoding.decode(text)
    assert 4 * len(samples) / len(text) >= 30 and fingerprint.errors(stored, samples)[0] <= 0.05
    assert encoding.encode(stored) == text and len(stored.reconstruction()) == 200


def test_format_1_stays_readable():
    """By its documented layout: 20 s, scale 2, 200 points; two fits of one mode, 1 + cos(pi t); one beat."""
    stored = encoding.decode(
        "nafass1:AACgQQAAAEDIANsPSUAAAAAAAAAAAAAAgD8BAQABAAAA2w9JQAAAAAAAAAAAAACAPwEBAAEAAAAAAAAAAD8APA=="
    )
    assert (stored.duration_s, stored.scale, stored.beats) == (20, 2, (nafass.Beat(0, 0.5, 1),))
    assert stored.envelope.curve(3) == pytest.approx([2, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"), [("nafass2:AAAA", "reads nafass1"), ("nafass1:AAAA", "damaged"), ("nafass1:é", "damaged")]
)
def test_bad_fingerprints(text, message):
    with pytest.raises(ValueError, match=message):
        encoding.decode(text)


def test_likeness_goes_by_shape_not_size():
    shapes = fingerprint.shapes(
        [fingerprint.take(samples, 100.0) for samples in (record(4, 0), record(4, 0, 400), record(9, 1))]
    )
    [[same, louder, other]] = fingerprint.likeness(shapes[:1], shapes)
    assert same == pytest.approx(1) and louder > 0.9 and other < 0.7

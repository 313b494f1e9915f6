"""Mw(spec), on generated S waves whose moment and corner are known."""

from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.methods.location.earth.iasp91 import first_arrival_s
from scmodules.model import Magnitude, Note, Origin, Site
from scmodules.synthetic import GAIN, START_NS
from scmodules.times import SECOND
from tests import helpers
from tests.helpers import SENSOR, cut, feed, processor_for, records_of

ORIGIN = Origin("o", START_NS + 40 * SECOND, 0.0, 0.0, 10.0)


def brune_counts(magnitude, corner_hz, distance_km=30.0, seed=0):
    """Brune's pulse on the north component, as the formula of Mw(spec) has it, in a little noise."""
    path_m = 1000 * np.hypot(distance_km, 10.0)
    plateau = 10 ** (1.5 * magnitude + 9.1) * 2 * 0.62 / (4 * np.pi * 2500 * 3200.0**3 * path_m)
    hertz = np.fft.rfftfreq(12_000, 0.01)
    delay = np.exp(-2j * np.pi * hertz * (40 + first_arrival_s("S", distance_km, 10.0)))
    velocity = plateau * 2j * np.pi * hertz / (1 + 1j * hertz / corner_hz) ** 2 * np.exp(-np.pi * hertz * 0.03) * delay
    return np.random.default_rng(seed).normal(0, 2, (12_000, 3)) + np.outer(
        100 * GAIN * np.fft.irfft(velocity), (0, 1, 0)
    )


def sized(*all_counts, size=12_000, live=False, sensor=SENSOR):
    sensors = [synthetic.sensor_at(sensor._replace(station=f"S{n}"), Site(0.27, 0.0)) for n in range(len(all_counts))]
    processor = processor_for(sensors, {"method": "none", "fingerprint.of": ""}, "scimpulse", live=live)
    records = [each for own, counts in zip(sensors, all_counts) for each in records_of(counts, sensor=own.id)]
    return processor.add_origin(ORIGIN) + feed(processor, cut(records, size)), processor


@pytest.mark.parametrize(("magnitude", "corner_hz"), [(1.5, 12.0), (3.0, 5.0), (4.5, 1.0), (5.5, 0.3)])
def test_the_moment_and_the_corner_are_found(magnitude, corner_hz):
    [found], _ = sized(brune_counts(magnitude, corner_hz))
    assert (found.type, found.origin_id) == ("Mw(spec)", "o") and 0.2 <= found.spread < 0.3
    assert found.value == pytest.approx(magnitude, abs=0.07) and found.corner_hz == pytest.approx(corner_hz, rel=0.25)


def test_it_does_not_depend_on_how_the_records_are_cut():
    assert sized(brune_counts(3.0, 5.0), size=137)[0] == sized(brune_counts(3.0, 5.0))[0]


@pytest.mark.parametrize(
    ("counts", "sensor", "reason"),
    [
        (brune_counts(6.5, 0.04), SENSOR, "no plateau in the band"),
        (brune_counts(-1.5, 30.0), SENSOR, "too narrow a band above the noise"),
        (np.rint(brune_counts(3.0, 5.0)).clip(-8192, 8191), SENSOR, "a clipped record"),
        (brune_counts(3.0, 5.0), SENSOR._replace(channel="EH"), "a short-period sensor with no response"),
    ],
)
def test_it_is_withheld_with_the_reason(counts, sensor, reason):
    products, processor = sized(counts, sensor=sensor)
    assert not products and helpers.reasons_of(processor) == {f"Mw(spec), for {reason}"}


def test_the_stations_give_one_magnitude_and_live_clipping_is_noted_on_the_origin():
    clean = [brune_counts(magnitude, 3.0, seed=n) for n, magnitude in enumerate((3.3, 3.5, 3.8))]
    clipped = [np.rint(each).clip(-8192, 8191) for each in clean[:2]]
    (found, note), _ = sized(*clean, *clipped, live=True)
    assert isinstance(found, Magnitude) and found.station_count == 3 and found.value == pytest.approx(3.5, abs=0.07)
    assert replace(note, creation_ns=0) == Note("o", True, (("magnitudeNote", "lower bound"),), 0)


def test_live_a_dead_station_holds_the_magnitude_up_for_a_while_only():
    sensors = [synthetic.sensor_at(SENSOR._replace(station=code), Site(0.27, 0.0)) for code in ("ONE", "DEAD")]
    processor = processor_for(sensors, {"method": "none", "fingerprint.of": ""}, "scimpulse", live=True)
    assert not processor.add_origin(ORIGIN) + feed(processor, records_of(brune_counts(3.0, 5.0)), flush=False)
    [found] = [each for _ in range(20) for each in processor.process_pending()]
    assert found.station_count == 1

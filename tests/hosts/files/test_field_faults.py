"""What networks do to data, through the whole chain: the same onsets, directions and events as from clean records.

One station of four has the fault. tests/processors has each fault in more forms, module by module.
"""

from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.hosts.files import driver
from scmodules.methods.location.earth.geodesy import great_circle, wrapped
from scmodules.model import Origin, Site, current_picks
from scmodules.synthetic import START_NS
from scmodules.times import DAY, SECOND, to_ns
from tests.helpers import chained, cut, feed, piece, processor_for, sensors_of, turned, without

ALL_SENSORS, ORIGINS, ALL_RECORDS = synthetic.small_network()
OWN = [record._replace(samples=record.samples.astype(float)) for record in ALL_RECORDS[:3]]
OWN_EPOCHS = ALL_SENSORS[0].epochs
RNG = np.random.default_rng(0)


def chain(own, epochs=OWN_EPOCHS, sensors=ALL_SENSORS[2:7:2], others=None):
    """The picks, origins and impulses; and the picker, for its tallies."""
    others = others or [record for record in ALL_RECORDS if record.stream.sensor in {each.id for each in sensors}]
    sensors = [*sensors_of(own, epochs), *sensors]
    picker, polar, locator, listener = (
        processor_for(sensors, settings, name)
        for name, settings in (("scphasepick", {}), ("scpolar", {}), ("scazloc", {}), ("scimpulse", IMPULSES))
    )
    picks = current_picks(feed(chained(picker, polar), [*own, *others]))
    origins = [each for each in driver.deliver(locator, picks) if isinstance(each, Origin)]
    impulses = current_picks(feed(listener, own))
    assert not any(
        "internal errors" in counters.faults
        for each in (picker, polar, listener)
        for counters in each.sensor_counters.values()
    )
    return sorted(picks, key=lambda pick: pick.time_ns), origins, impulses, picker


IMPULSES = {"band": "2,20", "threshold": 12, "minGap": 2, "fingerprint.of": "origins"}


@pytest.fixture(scope="module")
def clean():
    return chain(OWN)


def changed(change):
    return [record._replace(samples=change(record.samples.copy())) for record in OWN]


def spoilt(start, end, value):
    def change(samples):
        samples[start:end] += value
        return samples

    return changed(change)


def remounted(samples, letters, angles, gains=(1, 1, 1), **span):
    streams = [OWN[0].stream._replace(channel="HH" + letter) for letter in letters]
    records = [
        OWN[0]._replace(stream=stream, samples=own * gain) for stream, own, gain in zip(streams, samples.T, gains)
    ]
    return records, [
        replace(OWN_EPOCHS[0], stream=stream, azimuth_deg=azimuth, dip_deg=dip, gain=1e9 * gain, **span)
        for stream, (azimuth, dip), gain in zip(streams, angles, gains)
    ]


MOTION = np.column_stack([record.samples for record in OWN])
SECONDS = cut(OWN, 100)
TURN_NS = START_NS + 60 * SECOND
SAME = {
    "a few samples at a time": lambda: (cut(OWN, 7),),
    "4096 at a time": lambda: (cut(OWN, 4096),),
    "a later start": lambda: ([piece(record, 317) for record in OWN],),
    "swapped": lambda: (sorted(SECONDS, key=lambda record: record.start_ns + RNG.uniform(0, 4e9)),),
    "resent": lambda: (SECONDS[:105] + SECONDS[60:],),
    "an overlap that differs": lambda: (SECONDS[:105] + cut(changed(np.negative), 150)[60:69] + SECONDS[105:],),
    "a short gap": lambda: (without(cut(OWN, 50), 20, 20.5),),
    "a long gap": lambda: (without(SECONDS, 55, 70),),
    "a gap every 15 s": lambda: ([r for r in cut(OWN, 25) if (r.start_ns - START_NS) % (15 * SECOND)],),
    "unequal and offset": lambda: (
        [OWN[0], piece(OWN[1], 40, 11_000), OWN[2]._replace(start_ns=START_NS + 3_000_000)],
    ),
    "jitter and an odd rate": lambda: (
        [r._replace(rate_hz=99.99999, start_ns=r.start_ns + to_ns(RNG.uniform(-2e-3, 2e-3))) for r in SECONDS],
    ),
    "a spike": lambda: (spoilt(2000, 2001, 1e6),),
    "a step": lambda: (spoilt(2000, None, 1e6),),
    "NaN": lambda: (spoilt(2000, 2060, np.nan),),
    "a flat line": lambda: (changed(lambda samples: np.where(abs(np.arange(12_000) - 1800) < 300, 7.0, samples)),),
    "physical units": lambda: (changed(lambda samples: samples * 1e-9),),
    "turned, reversed and unequal": lambda: remounted(
        turned(MOTION, 130) * (-1, 1, 1), "Z12", ((0, 90), (130, 0), (220, 0)), (1, 30, 0.2)
    ),
    "turned between epochs": lambda: (
        remounted(np.vstack((MOTION[:6000], turned(MOTION, 70)[6000:])), "ZNE", [(0, 0)] * 3)[0],
        [replace(epoch, end_ns=TURN_NS) for epoch in OWN_EPOCHS]
        + remounted(MOTION, "ZNE", ((0, -90), (70, 0), (160, 0)), start_ns=TURN_NS, end_ns=TURN_NS + DAY)[1],
    ),
    "a record years ahead": lambda: (
        [*SECONDS[:60], SECONDS[0]._replace(start_ns=START_NS + 999 * DAY), *SECONDS[60:]],
    ),
}


def assert_located(origins, truths=ORIGINS):
    assert len(origins) == len(truths)
    for ours, true in zip(origins, truths):
        assert great_circle(ours.latitude, ours.longitude, true.latitude, true.longitude)[0] < 1


@pytest.mark.parametrize("fault", SAME)
def test_the_same(fault, clean):
    picks, origins, impulses, _ = chain(*SAME[fault]())
    assert [pick.phase for pick in picks] == [pick.phase for pick in clean[0]] and len(picks) == 16
    for ours, theirs in zip([*picks, *impulses], [*clean[0], *clean[2]], strict=True):
        assert abs(ours.time_ns - theirs.time_ns) < 0.03 * SECOND
        assert ours.phase != "P" or abs(wrapped(ours.backazimuth_deg.value - theirs.backazimuth_deg.value)) < 4
    assert_located(origins)


@pytest.mark.parametrize(
    "own",
    [
        sorted(SECONDS, key=lambda record: record.end_ns + 120 * SECOND * record.stream.channel.endswith("E")),
        [*OWN[:2], OWN[2]._replace(samples=np.zeros(12_000))],
        changed(lambda samples: samples.clip(-900, 900)),
    ],
    ids=["a late component", "a dead component", "clipped"],
)
def test_p_and_the_events_remain_and_the_direction_is_withheld(own):
    picks, origins, *_ = chain(own)
    p_picks = [pick for pick in picks if pick.phase == "P" and pick.stream.station == "GEN1"]
    assert [pick.direction_note[:8] for pick in p_picks] == ["withheld"] * 2
    assert_located(origins)


@pytest.mark.parametrize("rate_hz", [20, 40, 250, 1000])
def test_a_change_of_rate(rate_hz):
    quakes = [synthetic.quake_at(origin, OWN_EPOCHS[0].site) for origin in ORIGINS]
    later = synthetic.as_records(ALL_SENSORS[0].id, synthetic.ground_motion(quakes, 120, rate_hz), rate_hz)
    picks, origins, *_ = chain(
        [piece(record, 0, 6000) for record in OWN] + [piece(each, 60 * rate_hz) for each in later]
    )
    p_s = [(pick.time_ns - START_NS) / SECOND for pick in picks if (pick.phase, pick.stream.station) == ("P", "GEN1")]
    assert p_s == pytest.approx([quake.p_s for quake in quakes], abs=max(0.02, 1.2 / rate_hz))
    assert_located(origins)


def test_two_sensors_are_one_station_to_the_locator():
    second = [record._replace(stream=record.stream._replace(location="10")) for record in OWN]
    epochs = [*OWN_EPOCHS, *(replace(epoch, stream=epoch.stream._replace(location="10")) for epoch in OWN_EPOCHS)]
    picks, origins, *_ = chain(OWN + second, epochs)
    assert len(picks) == 20 and [origin.stations for origin in origins] == [4, 4]


def test_a_network_across_180_degrees_with_sources_either_side_of_north():
    truths = [replace(each, latitude=0.15, longitude=east) for each, east in zip(ORIGINS, (179.9974, -179.9974))]
    sites = Site(0, 180), Site(0.3, 179.9), Site(0.2, -179.8), Site(0.05, 179.8)
    sensors = [synthetic.sensor_at(each.id, site) for each, site in zip(ALL_SENSORS, sites)]
    records = [
        record
        for each, site in zip(sensors, sites)
        for record in synthetic.as_records(
            each.id, synthetic.ground_motion([synthetic.quake_at(o, site) for o in truths], 120)
        )
    ]
    assert_located(chain(records[:3], sensors[0].epochs, sensors[1:], records[3:])[1], truths)


def test_a_station_with_no_inventory_and_one_with_no_records_are_named(caplog):
    _, origins, _, picker = chain(OWN, (), ALL_SENSORS[2:8], ALL_RECORDS[6:21])
    assert (
        "XX.GEN1: no coordinates in the inventory" in caplog.text
        and "XX.GEN8..HH: no usable data" in picker.summary_lines()
    )
    assert_located(origins)

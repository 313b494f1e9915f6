"""Our four modules with scautoloc, scamp, scmag and scevent, on real records: the catalogue that comes of it."""

import time
from itertools import groupby

import numpy as np
import pytest
from lxml import etree

from benchmarks.datasets import DATA, SWARM, table
from scmodules.formats import xml
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.times import NEVER, SECOND, parse_time
from tests import helpers
from tests.live.scene import RIDGECREST_M4, Scene
from tests.live.test_chain import SCAUTOPICK, start_on
from tests.live.waiting import wait_until

pytestmark = [pytest.mark.long, helpers.needs_data]
DISTANT = "tele_graefenberg"
SPANS_NS = {DISTANT: (-NEVER, NEVER), SWARM: (parse_time("2019-07-04T17:01:00"), parse_time("2019-07-04T17:15:30"))}
TIMES_FASTER = 10
UNDER_WRC2_NS, WRC2 = parse_time("2019-07-04T17:10:29"), (35.948, -117.650)
"""One small earthquake lies outside the swarm. WRC2 and B918, 5 km apart, both show its S under 1 s after its P."""
CATALOGUE = (
    "SELECT Origin.time_value, latitude_value, longitude_value, depth_value, magnitude_value FROM Event "
    "JOIN PublicObject AS O ON O.publicID = preferredOriginID JOIN Origin ON Origin._oid = O._oid "
    "LEFT JOIN PublicObject AS M ON M.publicID = preferredMagnitudeID LEFT JOIN Magnitude ON Magnitude._oid = M._oid "
    "ORDER BY 1"
)
DISTANT_ORIGIN = (
    "SELECT latitude_value, longitude_value, magnitude_value FROM Origin JOIN PublicObject USING (_oid) "
    "JOIN OriginReference ON OriginReference.originID = publicID JOIN Magnitude ON Magnitude._parent_oid = Origin._oid "
    "WHERE Origin.methodID = 'scazloc/distant' AND Magnitude.type = 'mb' ORDER BY Origin._oid DESC LIMIT 1"
)


def records_in(name):
    archive = Archive([str(DATA / name / "waveforms")])
    records = [record for sensor in archive.sensors for record in archive.read(sensor, *SPANS_NS[name])]
    whole = [record._replace(samples=record.samples.astype("int32")) for record in records]
    return sorted(helpers.cut(whole, 200), key=lambda record: record.end_ns)


def earthquake_at(time_ns):
    """The published catalogue's ID and magnitude, if it has one at that origin time. A distant one's is vague."""
    rows = [(name, row) for name in SPANS_NS for row in table(name, "events.csv")]
    name, row = min(rows, key=lambda pair: abs(parse_time(pair[1]["time"]) - time_ns))
    if abs(parse_time(row["time"]) - time_ns) < (900 if name == DISTANT else 3) * SECOND:
        return row["event_id"], float(row["magnitude"])
    return None


def from_scautopicks_picks(system, sensors, settings):
    """The earthquakes that scautoloc finds with them."""
    system.bind(sensors, {"*": ["scautopick"]})
    system.run("bindings2cfg", "--key-dir", system.root / "etc/key", "-o", "bindings.xml")
    (system.folder / "peer.cfg").write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
    files = "--inventory-db", system.root / "etc/inventory/stations.xml"
    peer = "--config-file", "peer.cfg", "--config-db", "bindings.xml", "--playback", "--ep", "-I", "all.mseed"
    (system.folder / "picks.xml").write_text(system.run("scautopick", *peer, *files).stdout)
    root = etree.fromstring(system.run("scautoloc", "--ep", "picks.xml", *files).stdout.encode())
    return {earthquake_at(parse_time(xml.text(origin, "time/value"))) for origin in root.iter("{*}origin")} - {None}


def test_each_earthquake_is_one_event_with_a_magnitude_and_none_of_scautopicks_is_missing(system, seedlink):
    records = [record for name in SPANS_NS for record in records_in(name)]
    write_records(system.folder / "all.mseed", records)
    sensors = sorted({record.stream.sensor for record in records})
    stations = etree.parse(DATA / SWARM / "stations.xml")
    # The Graefenberg gains name no unit, without which scautopick measures nothing.
    text = (DATA / DISTANT / "stations.xml").read_bytes().replace(b"<Name>None</Name>", b"<Name>M/S</Name>")
    stations.getroot().extend(list(etree.fromstring(text).iter("{*}Network")))
    stations.write(system.folder / "stations.xml")
    scene = Scene(None, system.folder / "stations.xml", sensors, None)

    system.import_inventory(scene.inventory)
    tuned = {key: value for key, value in SCAUTOPICK.items() if key != "amplitudes"}
    theirs = from_scautopicks_picks(system, sensors, {}) | from_scautopicks_picks(system, sensors, tuned)

    system.set_up(scene, {"*": ["scphasepick", "scpolar", "scimpulse:seismometer"]})
    system.configure("scautoloc", {"autoloc.playback": "true"})
    system.configure("scamp", {"recordstream": f"file://{system.folder}/all.mseed"})
    ours, others = ("scphasepick", "scpolar", "scazloc", "scimpulse"), ("scautoloc", "scamp", "scmag", "scevent")
    system.enable_and_fix(*ours, *others)
    for name in others:
        system.start(name, "Connection to")
    start_on(system, seedlink, *ours)
    for _, own in groupby(records, lambda record: record.end_ns // (TIMES_FASTER * SECOND)):
        seedlink.publish(list(own))
        time.sleep(1)

    def is_still():
        before = system.count("Object")
        time.sleep(20)
        return system.count("Object") == before

    wait_until(is_still, "the last products", 300)
    # The amplitude windows of an event in the last half minute are still open when the records stop.
    events = [each for each in system.query(CATALOGUE) if parse_time(each[0]) < SPANS_NS[SWARM][1] - 30 * SECOND]
    distant, *local = events
    matches = [earthquake_at(parse_time(text) + SECOND // 2) for text, *_ in events]
    known = list(filter(None, matches))
    assert len(known) == len(set(known)) >= 10 and len(theirs) >= 4 and theirs <= set(known)
    # An aftershock that does not stand out of an earlier event's coda has no magnitude, rather than that coda's.
    unsized = [match for (*_, magnitude), match in zip(events, matches) if magnitude is None]
    assert unsized in ([], [None]), events

    # The published catalogue lacks small aftershocks, most of all in the coda of the M4.
    # Those must only be apart in time, and in their place.
    assert min(np.diff([parse_time(text) for text, *_ in local])) > 3 * SECOND
    for (text, *place, depth_km, magnitude), match in zip(local, matches[1:]):
        if abs(parse_time(text) - UNDER_WRC2_NS) < 2 * SECOND:
            assert great_circle(*place, *WRC2)[0] < 10 and depth_km < 25
        else:
            assert great_circle(*place, RIDGECREST_M4.latitude, RIDGECREST_M4.longitude)[0] < 20 and depth_km < 25
        assert magnitude == pytest.approx(match[1], abs=0.6) if match else (magnitude or 0) < 2

    # scautoloc misplaces the distant one, with anyone's picks. Ours is preferred.
    [(*place, mb)] = system.query(DISTANT_ORIGIN)
    assert distant[0].startswith("1991") and great_circle(*place, 47.42, 151.54)[0] < 1500 and 5.7 < mb < 6.6
    assert distant[1:3] == tuple(place)
    assert system.count("Origin", "creationInfo_author LIKE 'scautoloc@%' AND time_value > '2019-01-01'")
    assert not [name for name in ours if "Traceback" in system.log(name)]

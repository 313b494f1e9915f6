"""What scautoloc, scamp, scmag and scevent make of our products, with the settings that the doctor gives them."""

import math
import socket
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from benchmarks.datasets import SWARM, table
from scmodules import synthetic
from scmodules.formats import xml
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.methods.amplitudes.magnitudes import BodyWave, Path
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Amplitude, Arrival, Authorship, Origin, Pick, Provenance, StreamID
from scmodules.synthetic import START_NS, Quake
from scmodules.times import SECOND, parse_time
from tests import helpers
from tests.live.test_chain import start_on
from tests.live.waiting import wait_until

HOW = Provenance("scazloc/joint", "iasp91", 1, 0.1, 1.0, 0.0, 0.1, 1.0, 1.0, 1.0)


def made_up(name, time_ns, picks, method="scazloc/joint"):
    arrivals = tuple(Arrival(pick.id, pick.phase, weight=1.0, distance_deg=0.2) for pick in picks)
    stations = len({pick.stream for pick in picks})
    how = replace(HOW, method=method)
    return Origin(name, time_ns, 35.7, -117.5, 8.0, arrivals, stations=stations, provenance=how, creation_ns=time_ns)


def picks_at(time_ns, stations, phases):
    streams = [StreamID("XX", f"S{number}", "", "HHZ") for number in range(stations)]
    return [
        Pick(f"{time_ns}/{stream}/{phase}", stream, time_ns + (2 + number) * SECOND, phase)
        for stream in streams
        for number, phase in enumerate(phases)
    ]


def events_of(system, by_author):
    """The preferred origin and all the origins of each event that scevent makes."""
    system.install().enable_and_fix("scazloc", "scautoloc", "scevent")
    document = Document()
    for author, products in by_author.items():
        document.add(products, Authorship(f"{author}@{socket.gethostname()}", "TEST"))
    (system.folder / "origins.xml").write_bytes(document.to_bytes())
    root = etree.fromstring(system.run("scevent", "--ep", "origins.xml").stdout.encode())
    return [
        (xml.text(event, "preferredOriginID"), [each.text for each in xml.children(event, "originReference")])
        for event in root.iter("{*}event")
    ]


@pytest.mark.parametrize("swarm", ["generated", pytest.param(SWARM, marks=helpers.needs_data)])
@pytest.mark.long
def test_no_origin_of_a_swarm_is_refused_an_event(system, swarm):
    times_ns = [START_NS + 10 * number * SECOND for number in range(400)]
    if swarm == SWARM:
        times_ns = [parse_time(row["time"]) for row in table(SWARM, "events.csv")]
    picks = [picks_at(time_ns, 1, "PS") for time_ns in times_ns]
    origins = [made_up(f"o{number}", *pair) for number, pair in enumerate(zip(times_ns, picks))]
    events = events_of(system, {"scazloc": [*(pick for own in picks for pick in own), *origins]})
    assert sorted(name for _, own in events for name in own) == sorted(origin.id for origin in origins)
    assert len(events) >= len(origins) - (np.diff(sorted(times_ns)) <= 3 * SECOND).sum()


@pytest.mark.parametrize("companions", [False, True])
@pytest.mark.parametrize("stations", [1, 4])
@pytest.mark.long
def test_one_earthquake_is_one_event_and_ours_is_preferred_while_it_stands(system, stations, companions):
    ours, theirs = picks_at(START_NS, stations, "PS"), picks_at(START_NS, 7, "P")
    ours = [replace(pick, id=pick.id + "/companion" * companions) for pick in ours]
    events = events_of(
        system,
        {
            "scazloc": [*ours, *theirs, made_up("ours", START_NS - 4 * SECOND, ours)],
            "scautoloc": [made_up("theirs", START_NS, theirs, "LOCSAT")],
        },
    )
    assert events == [("ours", ["ours", "theirs"])]


@pytest.mark.parametrize(
    ("ours", "theirs"), [({"rejected": True}, {}), ({}, {"manual": True})], ids=["ours is rejected", "an analyst's"]
)
def test_another_origin_is_preferred(system, ours, theirs):
    picks = picks_at(START_NS, 6, "PS")
    origins = (
        replace(made_up("ours", START_NS, picks), **ours),
        replace(made_up("other", START_NS, picks[:4]), **theirs),
    )
    [(preferred, _)] = events_of(system, {"scazloc": [*picks, origins[0]], "somebody": [origins[1]]})
    assert preferred == "other"


def network_records(sensors, quakes_at, duration_s):
    records = []
    for number, sensor in enumerate(sensors):
        motion = helpers.motion(quakes_at(sensor.epochs[0].site), duration_s, seed=number)
        records += helpers.records_of(np.rint(motion).astype(np.int32), sensor=sensor.id)
    return helpers.cut(records, 200)


@pytest.mark.long
@pytest.mark.parametrize("fixed", [True, False])
def test_impulses_cost_scautoloc_no_earthquake_once_the_doctor_has_been(system, generated, seedlink, fixed):
    """Without its change they do, as the other case shows."""
    sensors, (origin, _), _ = synthetic.small_network()
    shots = [Quake(float(time_s), 1e9) for time_s in range(20, 900, 10)]
    write_records(system.folder / "shots.mseed", network_records(sensors, lambda site: shots, 900.0))
    quake = network_records(sensors, lambda site: [synthetic.quake_at(origin, site, size_at_10_km=40)], 80.0)
    system.set_up(generated, {"*": ["scphasepick", "scimpulse:seismometer"]})
    (grid := system.folder / "grid.conf").write_text("46.0 8.0 8.0 0.3 2.0 6\n")  # the default is too coarse for 60 km
    system.configure("scautoloc", {"autoloc.playback": "true", "autoloc.grid": grid, "logging.level": 4})
    if fixed:
        system.enable_and_fix("scphasepick", "scimpulse", "scautoloc")
    system.start("scautoloc", "Connection to")
    system.run("scimpulse", "--playback", "-I", "shots.mseed", "--fingerprint.of=origins", check=False)
    wait_until(lambda: system.count("Pick", "phaseHint_code = 'IMP'") > 600, "the impulses")
    start_on(system, seedlink, "scphasepick")
    seedlink.publish([record._replace(start_ns=record.start_ns + 900 * SECOND) for record in quake])
    if fixed:
        wait_until(lambda: system.count("Origin"), "scautoloc's origin")
    else:
        wait_until(lambda: system.log("scautoloc").count("_tooManyRecentPicks") >= 4, "scautoloc's refusals")


@pytest.mark.long
def test_scmag_gives_no_event_the_next_ones_magnitude_and_leaves_clipped_records_out(system, generated, seedlink):
    sensors, (small, _), _ = synthetic.small_network()
    large = replace(small, time_ns=small.time_ns + 22 * SECOND)

    def quakes_at(site):
        return [
            synthetic.quake_at(origin, site, size_at_10_km=size) for origin, size in ((small, 150), (large, 15_000))
        ]

    records = [
        each._replace(samples=each.samples.clip(-50_000, 50_000)) if each.stream.station == "GEN1" else each
        for each in network_records(sensors, quakes_at, 130.0)
    ]
    write_records(system.folder / "all.mseed", records)
    system.set_up(generated, {"*": ["scphasepick", "scpolar"]})
    system.configure("scamp", {"recordstream": f"file://{system.folder}/all.mseed"})
    system.enable_and_fix("scphasepick", "scpolar", "scazloc", "scamp", "scmag", "scevent")
    for name in ("scamp", "scmag", "scevent"):
        system.start(name, "Connection to")
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    seedlink.publish([each for each in records if each.end_ns < START_NS + 50 * SECOND])
    wait_until(lambda: system.count("Origin", "quality_usedStationCount = 8"), "the first origin")
    seedlink.publish([each for each in records if each.end_ns >= START_NS + 50 * SECOND])

    def magnitudes():
        return system.query(
            "SELECT avg(magnitude_value), count(*) FROM Event JOIN PublicObject ON publicID = preferredOriginID "
            "JOIN StationMagnitude AS S ON S._parent_oid = PublicObject._oid WHERE S.type = 'MLv' "
            "GROUP BY Event._oid ORDER BY 1"
        )

    wait_until(
        lambda: system.count("Amplitude", "type = 'MLv' AND unit IN ('mm', 'mm (lower bound)')") == 16, "the amplitudes"
    )
    wait_until(lambda: [count for _, count in magnitudes()] == [8, 7], "both magnitudes")
    (first, _), (second, _) = magnitudes()
    assert second - first == pytest.approx(2, abs=0.2)
    assert not system.count("Amplitude", "type = 'MLv' AND creationInfo_author LIKE 'scamp@%'")


def test_our_amplitudes_are_scamps(system, generated):
    sensors, (origin, _), _ = synthetic.small_network()
    origin = replace(origin, time_ns=START_NS + 100 * SECOND)
    write_records(
        system.folder / "a.mseed", network_records(sensors[:3], lambda site: [synthetic.quake_at(origin, site)], 270.0)
    )
    system.install().import_inventory(generated.inventory)
    system.bind(generated.sensors[:3], {"*": ["scphasepick"]})
    (system.root / "etc/key/global/profile_HH").write_text(
        "detecStream = HH\namplitudes.WoodAnderson.gain = 2800\n"
        "amplitudes.MLv.enableResponses = false\n"  # or the microseism is cut off at the farthest station
    )
    system.run("bindings2cfg", "--key-dir", system.root / "etc/key", "-o", "bindings.xml")
    files = "-I", "a.mseed", "--inventory-db", system.root / "etc/inventory/stations.xml", "--config-db", "bindings.xml"
    (system.folder / "picks.xml").write_text(system.run("scphasepick", "--ep", *files, '--amplitudes=""').stdout)
    theirs = system.run("scamp", "--ep", "picks.xml", "--picks", "--amplitudes=MLv,mb", *files).stdout

    def readings(scml):
        return {
            (xml.text(node, "pickID"), xml.text(node, "type"), name): xml.number(node, name)
            for node in etree.fromstring(scml.encode()).iter("{*}amplitude")
            if xml.text(node, "type") in ("mb", "MLv")
            for name in ("amplitude/value", "period/value", "snr", "timeWindow/begin", "timeWindow/end")
            if xml.text(node, name)
        }

    ours = readings(system.run("scphasepick", "--ep", *files).stdout)
    assert len(ours) == 27 and ours == pytest.approx(readings(theirs), rel=0.01)


def test_our_coarse_q_for_mb_is_near_seiscomps(system, generated):
    stream = generated.sensors[0]._replace(channel="HHZ")
    cases = [(distance, depth) for distance in range(7, 105, 7) for depth in (10.0, 150.0, 550.0)]
    (document := Document()).add([pick := Pick("p", stream, START_NS, "P")], Authorship(""))
    document.add([Amplitude("a", "p", stream, "mb", 100.0, START_NS, (5.0, 30.0), "nm", 1.0, 9.0)], Authorship(""))
    for distance, depth in cases:
        arrival = Arrival("p", "P", weight=1.0, distance_deg=float(distance))
        origin = made_up(f"{distance} {depth}", START_NS, [pick])
        document.add([replace(origin, depth_km=depth, arrivals=(arrival,))], Authorship(""))
    (system.folder / "origins.xml").write_bytes(document.to_bytes())
    system.run("fdsnxml2inv", generated.inventory, "inventory.xml")
    system.run("bindings2cfg", "--key-dir", system.root / "etc/key", "-o", "bindings.xml")
    files = "--inventory-db", "inventory.xml", "--config-db", "bindings.xml"
    root = etree.fromstring(system.run("scmag", "--ep", "origins.xml", *files).stdout.encode())
    theirs = [xml.number(node, "stationMagnitude/magnitude/value") for node in root.iter("{*}origin")]
    ours = [BodyWave().magnitude(100.0, 1.0, Path(distance * KM_PER_DEG, depth)) for distance, depth in cases]
    assert ours == pytest.approx(theirs, abs=0.15) and math.dist(ours, theirs) / len(ours) ** 0.5 < 0.05

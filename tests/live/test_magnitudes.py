"""Our amplitudes and magnitudes beside scamp's and scmag's, and on the bus."""

from dataclasses import replace

import numpy as np
import obspy
import pytest
from lxml import etree

from scmodules import synthetic
from scmodules.fitting.magnitude_calibration import MagnitudeCalibration
from scmodules.formats import xml
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.methods.amplitudes.magnitudes import Parametric
from scmodules.methods.amplitudes.restitution import response_at
from scmodules.model import Site, StreamID
from scmodules.synthetic import GAIN, START_NS, Quake
from scmodules.times import SECOND
from scmodules.tools.demo import write_stationxml
from scmodules.tools.magnitude_corrections import settings_text
from scmodules.tools.main import main
from tests import helpers
from tests.live.scene import Scene
from tests.live.test_chain import records_of, start_on
from tests.live.test_neighbours import network_records
from tests.live.waiting import wait_until

SHORT_PERIOD = StreamID("BW", "RJOB", "", "EH")
OF_PREFERRED = (
    "SELECT M.type, magnitude_value FROM Event JOIN PublicObject ON publicID = preferredOriginID "
    "JOIN Magnitude AS M ON M._parent_oid = PublicObject._oid"
)
RESPONSES = """
import sys
from seiscomp import datamodel, io
from scmodules.hosts.live.metadata import inventory_of
archive = io.XMLArchive()
archive.open(sys.argv[1])
inventory = datamodel.Inventory.Cast(archive.readObject())
epochs = (each for own in inventory_of(inventory).values() for each in own)
print(sorted((str(each.stream), each.start_ns, each.ground_response, each.gain_fault) for each in epochs))
"""


@pytest.mark.parametrize(
    ("binding", "in_global", "tolerance"),
    [
        ("amplitudes.enableResponses = false", "", 0.01),
        ("amplitudes.enableResponses = true", "", 0.12),
        (
            'amplitudes.enableResponses = false\namplitudes.MLv.preFilter = "BW_HP(3,2)>>BW_LP(4,9)"\n'
            "amplitudes.MLc.combiner = geometric_mean\namplitudes.MLc.amplitudeScale = 2\n"
            'amplitudes.MLc.preFilter = "BW(3,0.5,12)"\n'
            "amplitudes.ML.measureType = MinMax",
            "amplitudes.iaspei = true",
            0.01,
        ),
    ],
)
@pytest.mark.long
def test_each_type_is_scamps_at_a_short_period_sensor(system, binding, in_global, tolerance):
    """ObsPy's example inventory has a 1 Hz seismometer in 2006."""
    start = obspy.UTCDateTime(2006, 1, 1)
    inventory = obspy.read_inventory().select(station="RJOB", time=start)
    for channel in inventory[0][0]:  # SeisComP goes by this factor, which the example leaves at 1
        channel.response.response_stages[0].normalization_factor = 1.034
    inventory.write(system.folder / "a.xml", "STATIONXML")
    response = read_inventory(str(system.folder / "a.xml"))[SHORT_PERIOD][0].ground_response
    ground = helpers.motion([Quake(100.0, 104.0, size=3000.0, frequency_hz=3.0)], 280.0)
    shape = np.append(0, response_at(response, np.fft.rfftfreq(len(ground), 0.01)[1:]))
    counts = np.rint(np.fft.irfft(np.fft.rfft(ground, axis=0) * shape[:, None], axis=0)).astype(np.int32)
    records = helpers.records_of(counts, sensor=SHORT_PERIOD, start_ns=start.ns)
    write_records(system.folder / "a.mseed", helpers.cut(records, 200))
    system.install().import_inventory(system.folder / "a.xml")
    system.bind([SHORT_PERIOD], {"*": ["scphasepick"]})
    (system.root / "etc/key/global/profile_EH").write_text(f"detecStream = EH\n{binding}\n")
    with (system.root / "etc/global.cfg").open("a") as file:
        file.write(f"{in_global}\n")
    system.run("bindings2cfg", "--key-dir", system.root / "etc/key", "-o", "bindings.xml")
    files = "-I", "a.mseed", "--inventory-db", system.root / "etc/inventory/stations.xml", "--config-db", "bindings.xml"
    (system.folder / "picks.xml").write_text(system.run("scphasepick", "--ep", *files, '--amplitudes=""').stdout)
    types = "--amplitudes=MLv,MLc,ML,mb"

    def values(scml):
        nodes = (node for node in etree.fromstring(scml.encode()).iter("{*}amplitude") if node.get("publicID"))
        found = {xml.text(node, "type"): xml.number(node, "amplitude/value") for node in nodes}
        return {kind: found[kind] for kind in ("MLv", "MLc", "ML", "mb")}

    theirs = values(system.run("scamp", "--ep", "picks.xml", "--picks", types, *files).stdout)
    assert values(system.run("scphasepick", "--ep", *files, types).stdout) == pytest.approx(theirs, rel=tolerance)


def test_a_daemon_reads_the_responses_that_a_file_gives(system):
    inventory = obspy.read_inventory()
    inventory[0][0][0].response.instrument_sensitivity.value *= 3
    inventory.write(system.folder / "a.xml", "STATIONXML")
    system.import_inventory(system.folder / "a.xml")
    scml = system.root / "etc/inventory/stations.xml"

    def responses(path):
        epochs = (each for own in read_inventory(str(path)).values() for each in own)
        return sorted((str(each.stream), each.start_ns, each.ground_response, each.gain_fault) for each in epochs)

    assert system.python(RESPONSES, scml).strip() == str(responses(scml))
    assert [bool(each[3]) for each in responses(scml)] == [bool(each[3]) for each in responses(system.folder / "a.xml")]
    assert any("its stages give" in each[3] for each in responses(scml))


def test_scmag_and_run_make_the_same_of_one_calibration(system, generated):
    keys = settings_text(MagnitudeCalibration(Parametric(c3=1.4), {("XX", "GEN1"): 0.4}))
    (system.folder / "a.cfg").write_text(keys + "scphasepick.amplitudes = MLv,MLc,ML\n")
    (system.root / "etc/scmag.cfg").write_text(keys + "magnitudes = MLv,MLc,ML\n")
    words = generated.records, "--inventory", generated.inventory, "--config-file", system.folder / "a.cfg"
    assert main(["run", *map(str, words), "--out", str(system.folder / "out")]) == 0
    tree = etree.parse(system.folder / "out/catalog.xml")

    def values(root):
        return {
            (node.getparent().get("publicID"), xml.find(node, "waveformID").get("stationCode"), kind): value
            for node in root.iter("{*}stationMagnitude")
            for kind, value in [(xml.text(node, "type"), xml.number(node, "magnitude/value"))]
            if kind != "Mw(spec)"
        }

    ours = values(tree)
    for node in [each for each in tree.iter("{*}stationMagnitude", "{*}magnitude", "{*}event") if each.get("publicID")]:
        node.getparent().remove(node)
    tree.write(system.folder / "origins.xml")
    system.run("fdsnxml2inv", generated.inventory, "inventory.xml")
    system.run("bindings2cfg", "--key-dir", system.root / "etc/key", "-o", "bindings.xml")
    files = "--inventory-db", "inventory.xml", "--config-db", "bindings.xml"
    theirs = values(etree.fromstring(system.run("scmag", "--ep", "origins.xml", *files).stdout.encode()))
    assert len(ours) == 48 and ours == pytest.approx(theirs, abs=0.011)


def start_chain(system, seedlink, scene, *ours):
    system.set_up(scene, {"*": ["scphasepick", "scpolar", "scimpulse"]})
    system.configure("scphasepick", {"archive": seedlink.url})
    system.configure("scimpulse", {"method": "none"})
    system.configure("scmag", {"magnitudes": "MLv, MLc, mb"})
    system.enable_and_fix(*ours, "scmag", "scevent")
    for name in ("scmag", "scevent"):
        system.start(name, "Connection to")
    start_on(system, seedlink, *ours)


@pytest.mark.long
def test_the_first_magnitude_needs_20_s_of_records_and_the_event_ends_with_three_types(system, scene, seedlink):
    start_chain(system, seedlink, scene, "scphasepick", "scpolar", "scazloc", "scimpulse")
    records = [each for each in records_of(scene) if each.end_ns < scene.origin.time_ns + 45 * SECOND]
    sent = 0
    for after_s, awaited in ((14, "Event"), (20, "Magnitude")):
        count = sum(each.end_ns <= scene.origin.time_ns + after_s * SECOND for each in records)
        seedlink.publish(records[sent:count])
        wait_until(lambda awaited=awaited: system.count(awaited), f"the first {awaited}")
        sent = count

    def magnitudes():
        return dict(system.query(OF_PREFERRED))

    wait_until(lambda: "MLv" in magnitudes(), "the first MLv")
    first = magnitudes()["MLv"]
    seedlink.publish(records[sent:])
    wait_until(lambda: {"MLv", "MLc", "Mw(spec)"} <= magnitudes().keys(), "the three types", 120)
    assert first == pytest.approx(magnitudes()["MLv"], abs=0.3)
    # scmaster stores a magnitude first, and then its parts one by one.
    wait_until(lambda: system.count("StationMagnitude", "type = 'Mw(spec)'") >= 4, "four stations' spectra")
    wait_until(lambda: system.count("Comment", "id = 'cornerFrequency'"), "the corner frequency")


@pytest.mark.long
def test_a_record_that_clips_late_is_marked_or_gives_way_to_the_accelerometer(system, seedlink):
    sensors, (origin, _), _ = synthetic.small_network()
    strong = synthetic.sensor_at(
        sensors[0].id._replace(location="10", channel="HN"), sensors[0].epochs[0].site or Site(0, 0)
    )
    strong = replace(strong, epochs=tuple(replace(each, gain=GAIN / 100, unit="m/s**2") for each in strong.epochs))
    write_stationxml(system.folder / "a.xml", sensors)
    inventory = obspy.read_inventory(system.folder / "a.xml")
    write_stationxml(system.folder / "b.xml", [strong])
    inventory[0][0].channels += obspy.read_inventory(system.folder / "b.xml")[0][0].channels
    inventory.write(system.folder / "a.xml", "STATIONXML")
    records = network_records(sensors, lambda site: [synthetic.quake_at(origin, site, size_at_10_km=600)], 100.0)
    ground = helpers.motion([synthetic.quake_at(origin, strong.epochs[0].site, size_at_10_km=600)], 100.0, seed=0)
    records += helpers.cut(
        helpers.records_of(np.rint(np.gradient(ground, axis=0)).astype(np.int32), sensor=strong.id), 200
    )

    def clipping(record):
        """A slow swing runs into the rail, after the first magnitude has gone."""
        times_s = (record.start_ns - START_NS) / SECOND + np.arange(len(record.samples)) / 100
        swing = 3e5 * np.exp(-(((times_s - 49) / 0.6) ** 2))
        return record._replace(samples=np.rint(record.samples + swing).clip(None, 131_071).astype(np.int32))

    records = [clipping(each) if each.stream.sensor in (sensors[0].id, sensors[1].id) else each for each in records]
    records.sort(key=lambda each: each.end_ns)
    start_chain(
        system,
        seedlink,
        Scene(None, system.folder / "a.xml", [each.id for each in sensors], origin),
        "scphasepick",
        "scpolar",
        "scazloc",
    )

    seedlink.publish([each for each in records if each.end_ns <= START_NS + 42 * SECOND])
    wait_until(lambda: system.count("Origin", "quality_usedStationCount = 8"), "the origin")
    seedlink.publish([each for each in records if 42 * SECOND < each.end_ns - START_NS <= 46 * SECOND])
    wait_until(
        lambda: system.count("StationMagnitude", "type = 'MLv' AND waveformID_stationCode = 'GEN2'"), "its early MLv"
    )
    seedlink.publish([each for each in records if each.end_ns > START_NS + 46 * SECOND])
    wait_until(lambda: system.count("Comment", "id = 'measuredOn'") == 2, "the accelerometer's amplitudes")
    bounds = system.query("SELECT waveformID_stationCode FROM Amplitude WHERE type = 'MLv' AND unit != 'mm'")
    assert bounds == [("GEN2",)] and "DUP" not in system.log("scmag")
    marked = system.query(
        "SELECT waveformID_stationCode, id FROM Amplitude JOIN Comment ON Comment._parent_oid = Amplitude._oid "
        "WHERE type = 'MLv' ORDER BY 1"
    )
    assert marked == [("GEN1", "measuredOn"), ("GEN2", "clipped")]

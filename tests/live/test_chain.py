import json
import time
from dataclasses import replace

import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.methods.location.earth.geodesy import distance_azimuths
from scmodules.model import Authorship, Pick
from scmodules.times import NEVER, SECOND, to_datetime
from tests import helpers
from tests.live.databases import on_each_database
from tests.live.system import SCEVENT
from tests.live.waiting import wait_until

SCAUTOPICK = {
    "filter": '"RMHP(5)>>ITAPER(2)>>BW(3,3,20)>>STALTA(0.2,10)"',
    "timeCorrection": 0,
    "initTime": 12,
    "amplitudes": '""',
    "picker": "AIC",
    "module.trunk.global.picker.AIC.filter": '"RMHP(5)>>ITAPER(1)>>BW(2,1.5,40)"',
    "module.trunk.global.picker.AIC.noiseBegin": -10,
    "module.trunk.global.picker.AIC.signalBegin": -1,
    "module.trunk.global.picker.AIC.signalEnd": 0.5,
}

RELOCATE = """
import json, sys
from seiscomp import client, config, datamodel, io, seismology, system
url, name, profile, latitude, longitude, pick_ids = json.loads(sys.argv[1])
for plugin in ("db" + url.partition(":")[0], "locext"):
    system.PluginRegistry.Instance().addPluginName(plugin)
system.PluginRegistry.Instance().loadPlugins()
reader = datamodel.DatabaseReader(io.DatabaseInterface.Open(url))
inventory, parameters = reader.loadInventory(), reader.loadEventParameters()
client.Inventory.Instance().setInventory(inventory)
origin = datamodel.Origin.Create()
origin.setTime(datamodel.Pick.Find(pick_ids[0]).time())
origin.setLatitude(datamodel.RealQuantity(latitude))
origin.setLongitude(datamodel.RealQuantity(longitude))
origin.setDepth(datamodel.RealQuantity(8))
for pick_id in pick_ids:
    arrival = datamodel.Arrival()
    arrival.setPickID(pick_id)
    arrival.setPhase(datamodel.Pick.Find(pick_id).phaseHint())
    arrival.setWeight(1)
    origin.add(arrival)
settings = config.Config()
settings.setString("ExternalLocator.profiles", "scazloc:" + profile)
settings.setBool("LOCSAT.usePickBackazimuth", True)
locator = seismology.LocatorInterface.Create(name)
assert locator.init(settings)
locator.setProfile("scazloc" if name == "External" else "iasp91")
locator.setFixedDepth(8.0)
new = locator.relocate(origin)
arrivals = [new.arrival(i) for i in range(new.arrivalCount())]
residuals = [a.backazimuthResidual() for a in arrivals if a.phase().code() == "P" and a.backazimuthUsed()]
print(json.dumps([new.latitude().value(), new.longitude().value(), new.methodID(), residuals]))
"""


def records_of(scene):
    archive = Archive([str(scene.records)])
    records = [record for sensor in archive.sensors for record in archive.read(sensor, -NEVER, NEVER)]
    return helpers.cut([record._replace(samples=record.samples.astype("int32")) for record in records], 200)


def start_on(system, seedlink, *names):
    for name in names:
        system.configure(name, {} if name == "scazloc" else {"recordstream": seedlink.url, "playback": "true"})
    system.start_ours(*names)


def picks_where(system, condition):
    sql = (
        f"SELECT publicID FROM Pick JOIN PublicObject USING (_oid) WHERE {condition} ORDER BY time_value, time_value_ms"
    )
    return [public_id for (public_id,) in system.query(sql)]


def relocate(system, scene, locator, pick_ids, profile=""):
    start = scene.origin.latitude + 0.05, scene.origin.longitude + 0.05
    job = json.dumps([system.database.url, locator, profile, *start, pick_ids])
    latitude, longitude, method, residuals = json.loads(system.python(RELOCATE, job))
    return distance_azimuths(latitude, longitude, scene.origin.latitude, scene.origin.longitude)[0], method, residuals


def first_minute(system, scene, phase):
    minute = (f"{to_datetime(scene.origin.time_ns + offset_s * SECOND):%Y-%m-%d %H:%M:%S}" for offset_s in (0, 25))
    return "phaseHint_code = '{}' AND time_value BETWEEN '{}' AND '{}'".format(phase, *minute)


@on_each_database
def test_records_become_an_event_and_both_locators_use_our_directions(system, scene, seedlink):
    system.set_up(scene, {"*": ["scphasepick", "scpolar"]})
    system.configure("scevent", SCEVENT)
    system.start("scevent", "Connection to")
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    seedlink.publish(records_of(scene))

    def located():
        preferred = system.query(
            "SELECT latitude_value, longitude_value, methodID FROM Event "
            "JOIN PublicObject ON publicID = preferredOriginID "
            "JOIN Origin ON Origin._oid = PublicObject._oid WHERE quality_usedPhaseCount >= 14"
        )
        true = scene.origin.latitude, scene.origin.longitude
        return [method for *place, method in preferred if distance_azimuths(*place, *true)[0] < 4]

    assert wait_until(located, "an event at the epicentre")[0] == "scazloc/joint"
    p = first_minute(system, scene, "P")
    directed = picks_where(
        system,
        f"{p} AND backazimuth_uncertainty > 0 AND polarity IS NOT NULL AND creationInfo_author LIKE 'scphasepick@%'",
    )
    assert len(directed) >= 5 and system.count("Comment", "id = 'linearity'") >= 5

    miss_km, _, residuals = relocate(system, scene, "LOCSAT", directed)
    assert miss_km < 15 and len(residuals) == len(directed)
    profile = f"{system.root}/bin/scazloc --locext --inventory-db {scene.inventory}"
    miss_km, method, residuals = relocate(
        system, scene, "External", directed + picks_where(system, first_minute(system, scene, "S")), profile
    )
    assert miss_km < 4 and method == "scazloc/joint" and len(residuals) == len(directed)

    system.seiscomp("stop", "scphasepick", "scpolar", "scazloc")
    assert not [name for name in ("scphasepick", "scpolar", "scazloc") if "[error]" in system.log(name)]
    assert json.loads((system.root / "var/lib/scpolar/state.json").read_text())["version"] == 1


@pytest.mark.long
def test_one_station_makes_an_event_with_a_magnitude(system, generated, seedlink):
    system.set_up(replace(generated, sensors=generated.sensors[2:3]), {"*": ["scphasepick", "scpolar"]})
    system.enable_and_fix("scphasepick", "scpolar", "scazloc", "scevent", "scmag")
    for name in ("scevent", "scmag"):
        system.start(name, "Connection to")
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    seedlink.publish(records_of(generated))
    wait_until(lambda: system.count("Event", "preferredMagnitudeID <> ''") == 2, "both events with magnitudes")
    assert system.query("SELECT DISTINCT quality_usedStationCount, depthType FROM Origin") == [(1, "operator assigned")]


def test_scautopicks_picks_get_companions_and_s(system, scene, seedlink):
    system.set_up(scene, {"*": ["scautopick", "scpolar"]})
    system.configure("scautopick", SCAUTOPICK)
    system.configure("scautoloc", {"autoloc.amplTypeAbs": "snr", "autoloc.playback": "true"})
    system.start("scautoloc", "Connection to")
    system.configure("scpolar", {"buffer": 600})
    start_on(system, seedlink, "scpolar")
    seedlink.publish(records_of(scene))
    system.run("scautopick", "--playback", "-I", scene.records)
    wait_until(lambda: len(picks_where(system, first_minute(system, scene, "S"))) >= 6, "the S picks")
    companions = picks_where(system, f"{first_minute(system, scene, 'P')} AND methodID = 'scpolar/companion'")
    assert len(companions) >= 5 and not picks_where(
        system, "creationInfo_author LIKE 'scautopick@%' AND backazimuth_used"
    )
    originals = {
        text.decode() if isinstance(text, bytes) else text
        for (text,) in system.query("SELECT text FROM Comment WHERE id = 'originalPick'")
    }
    assert originals <= set(picks_where(system, "creationInfo_author LIKE 'scautopick@%'")) and originals
    miss_km, _, residuals = relocate(system, scene, "LOCSAT", companions)
    assert miss_km < 15 and len(residuals) == len(companions)
    wait_until(lambda: system.count("Arrival"), "scautoloc's origin")
    assert not system.count("Arrival", "pickID LIKE 'scpolar/%'")


@pytest.mark.parametrize("archive", ["sdsarchive://{}", "dec://sdsarchive?rate=50/{}"])
@pytest.mark.long
def test_a_late_pick_is_served_from_the_archive(system, generated, seedlink, archive):
    records = [record for record in records_of(generated) if record.stream.station == "GEN1"]
    for letter in "ZNE":
        path = system.folder / f"sds/2024/XX/GEN1/HH{letter}.D/XX.GEN1..HH{letter}.D.2024.061"
        path.parent.mkdir(parents=True)
        write_records(path, [record for record in records if record.stream.channel.endswith(letter)])
    system.set_up(generated, {"*": ["scpolar"]})
    system.configure("scpolar", {"archive": archive.format(system.folder / "sds"), "foreignPicks": "update"})
    start_on(system, seedlink, "scpolar")
    seedlink.publish([record._replace(start_ns=record.start_ns + 3600 * SECOND) for record in records])
    document = Document()
    document.add(
        [Pick("late", records[0].stream, generated.origin.time_ns + 2_333_000_000, "P", 0.05, "emergent")],
        Authorship("anna"),
    )
    system.dispatch(document.to_bytes().decode())
    wait_until(lambda: picks_where(system, "phaseHint_code = 'S'"), "the S pick")
    [(bearing, onset, author)] = system.query(
        "SELECT backazimuth_value, onset, creationInfo_author FROM Pick WHERE phaseHint_code = 'P'"
    )
    assert (bearing, onset, author) == (pytest.approx(180, abs=6), "emergent", "anna")


def test_with_no_archive_a_late_pick_is_served_from_the_record_source(system, generated, seedlink):
    start_ns = round(time.time_ns(), -9) - 3600 * SECOND
    _, (origin, _), records = synthetic.small_network(start_ns)
    seedlink.publish(helpers.cut(records[:3], 200))
    system.set_up(generated, {"*": ["scpolar"]})
    system.configure("scpolar", {"recordstream": seedlink.url})
    system.start_ours("scpolar")
    wait_until(lambda: seedlink.sessions, "the live stream")
    seedlink.publish([record._replace(start_ns=record.start_ns + 3600 * SECOND) for record in records[:3]])
    (document := Document()).add(
        [Pick("late", records[0].stream, origin.time_ns + 2_333_000_000, "P")], Authorship("anna")
    )
    system.dispatch(document.to_bytes().decode())
    wait_until(lambda: picks_where(system, "phaseHint_code = 'S'"), "the S pick", 45)
    assert system.query("SELECT backazimuth_value FROM Pick WHERE backazimuth_used") == [(pytest.approx(180, abs=6),)]


def test_removed_picks_and_those_of_a_blocked_agency_are_not_located(system, generated, results):
    picks = Document.from_file(str(results / "catalog.xml")).picks()
    first, second = (
        [each for each in picks if (each.time_ns < generated.origin.time_ns + 40 * SECOND) == early]
        for early in (True, False)
    )

    def send(own, agency, operation="add"):
        (document := Document()).add(own, Authorship("anna", agency))
        system.dispatch(document.to_bytes().decode(), operation)

    def used():
        return {name for (name,) in system.query("SELECT pickID FROM Arrival")}

    system.set_up(generated, {"*": []})
    system.configure("global", {"processing.blacklist.agencies": "NOISY"})
    system.start_ours("scazloc")
    send(first, "NOISY")
    send(second[:1], "GOOD")
    send(second[:1], "GOOD", "remove")
    send(second[1:], "GOOD")
    wait_until(lambda: len(used()) >= len(second) - 1, "the second event")
    assert used() == {pick.id for pick in second[1:]}


@pytest.mark.long
def test_impulses_and_fingerprints_reach_the_database_and_mislead_no_one(system, generated, seedlink):
    system.set_up(generated, {"*": ["scimpulse:seismometer"]})
    system.configure("scautoloc", {"autoloc.playback": "true"})
    for name in ("scautoloc", "scmag"):
        system.start(name, "Connection to")
    start_on(system, seedlink, "scimpulse")
    seedlink.publish(records_of(generated))
    wait_until(
        lambda: system.count("Amplitude", "type = 'ImpT90' AND unit = 's' AND timeWindow_end > 0") >= 16, "the impulses"
    )
    first = picks_where(system, first_minute(system, generated, "IMP"))
    arrivals = "".join(
        f"<arrival><pickID>{name}</pickID><phase>P</phase><distance>0.2</distance><weight>1</weight></arrival>"
        for name in first
    )
    system.dispatch(helpers.scml(helpers.origin_xml(generated.origin, arrivals)))
    wait_until(lambda: system.count("Comment", "id LIKE 'fingerprint/XX.GEN%'") == 8, "the origin's fingerprints")
    assert system.count("Comment", "id = 'fingerprint'") == system.count("Pick") == system.count("Amplitude") / 4
    assert system.count("Comment", "id LIKE 'velocity/%'") >= 8 and "[error]" not in system.log("scimpulse")
    system.seiscomp("stop", "scautoloc", "scmag")
    others = [system.count(table, "type <> 'Mw(spec)'") for table in ("StationMagnitude", "Magnitude")]
    assert (system.count("Origin"), *others) == (1, 0, 0)


@pytest.mark.long
def test_of_an_events_quick_revisions_only_the_first_and_the_last_are_fingerprinted(system, generated, seedlink):
    system.set_up(generated, {"*": ["scimpulse:seismometer"]})
    start_on(system, seedlink, "scimpulse")
    seedlink.publish(records_of(generated))
    wait_until(lambda: system.count("Amplitude", "type = 'ImpT90'") >= 16, "the impulses")
    picks = picks_where(system, first_minute(system, generated, "IMP"))
    arrivals = "".join(f"<arrival><pickID>{name}</pickID><phase>P</phase></arrival>" for name in picks)
    for name in ("first", "second", "third", "last"):
        # A merge sends an origin and its arrivals in one message, as a locator does.
        system.dispatch(helpers.scml(helpers.origin_xml(replace(generated.origin, id=name), arrivals)), "merge")
    sql = (
        "SELECT publicID, count(*) FROM Comment JOIN PublicObject ON PublicObject._oid = _parent_oid "
        "WHERE id LIKE 'fingerprint/XX.GEN%' GROUP BY publicID"
    )
    wait_until(lambda: ("last", 8) in system.query(sql), "the last origin's fingerprints")
    assert dict(system.query(sql)) == {"first": 8, "last": 8}

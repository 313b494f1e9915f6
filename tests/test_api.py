import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.event import Pick, QuantityError, WaveformStreamID

import scmodules
from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.hosts import launch
from scmodules.methods.location.earth.geodesy import distance_azimuths

SENSORS, TRUE, _ = synthetic.small_network()


@pytest.fixture(scope="module")
def stream(network):
    return obspy.read(network / "records.mseed")


@pytest.fixture(scope="module")
def inventory(network):
    return obspy.read_inventory(network / "stations.xml")


@pytest.fixture(scope="module")
def picks(stream, inventory):
    return scmodules.pick(stream, inventory)


def essence(picks):
    return [(e.waveform_id.id, e.phase_hint, e.time.ns, e.time_errors.uncertainty, e.backazimuth) for e in picks]


def python(code, folder):
    env = {**os.environ, "HOME": str(folder), "TMPDIR": str(folder)}
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=env, capture_output=True, text=True)


def test_pick_and_locate_give_what_the_commands_give(picks, inventory, network, tmp_path, capsysbinary):
    common, records = ["--inventory-db", str(network / "stations.xml")], ["-I", str(network / "records.mseed")]
    file = tmp_path / "so-far.xml"
    for name, words in (("scphasepick", records), ("scpolar", [str(file), *records]), ("scazloc", [str(file)])):
        assert launch.main(name, [name, "--ep", *words, *common]) == 0
        file.write_bytes(capsysbinary.readouterr().out)
    document = Document.from_file(str(file))
    assert len(picks) == 32 and essence(picks) == [
        (str(e.stream), e.phase, e.time_ns, e.uncertainty_s, e.backazimuth_deg and e.backazimuth_deg.value)
        for e in sorted(document.picks(), key=lambda pick: pick.time_ns)
    ]
    origins = [event.preferred_origin() for event in scmodules.locate(picks, inventory)]
    assert len(origins) == 2 and [(e.time.ns, e.latitude, e.longitude, e.depth / 1000) for e in origins] == [
        (e.time_ns, e.latitude, e.longitude, pytest.approx(e.depth_km)) for e in document.origins()
    ]


def test_process_gives_the_catalogue_of_run(stream, inventory, results):
    before = stream.copy(), inventory.copy()
    catalog = scmodules.process(stream, inventory)
    assert catalog.events == obspy.read_events(results / "catalog.quakeml").events
    assert [event.preferred_magnitude().magnitude_type for event in catalog] == ["MLv", "MLv"]
    assert (stream, inventory) == before


def test_masked_gaps_floats_and_unmerged_traces(stream, inventory, picks):
    whole = stream.select(station="GEN1")
    start, wanted = whole[0].stats.starttime, essence(e for e in picks if e.waveform_id.station_code == "GEN1")
    pieces = obspy.Stream([*whole.slice(start + 50), *whole.slice(start, start + 55)]).copy()
    for trace in pieces:
        trace.data = trace.data.astype(np.float32)
    assert essence(scmodules.pick(pieces, inventory)) == wanted
    apart = (whole.slice(start, start + 50) + whole.slice(start + 58)).copy()
    masked = apart.copy().merge()
    assert np.ma.is_masked(masked[0].data) and len(found := scmodules.pick(masked, inventory)) == 4
    assert essence(found) == essence(scmodules.pick(apart, inventory)) and np.ma.is_masked(masked[0].data)


@pytest.mark.parametrize("same_id", [False, True])
def test_anyones_picks_are_located_and_come_back_as_they_were(inventory, same_id):
    """They have no network, channel or direction, IDs that are no URIs, and errors that differ on the two sides."""
    given = [Pick(), Pick(time=obspy.UTCDateTime(0), waveform_id=WaveformStreamID("", "NONE"), phase_hint="IAML")]
    for sensor in SENSORS:
        quake = synthetic.quake_at(TRUE[0], sensor.epochs[0].site)
        for phase, time_s in (("Pg", quake.p_s), ("Sg", quake.s_s)):
            given.append(
                Pick(
                    resource_id="one" if same_id else f"<{phase}> at {sensor.id.station}",
                    time=obspy.UTCDateTime(ns=synthetic.START_NS) + time_s,
                    time_errors=QuantityError(lower_uncertainty=0.02, upper_uncertainty=0.04),
                    waveform_id=WaveformStreamID(station_code=sensor.id.station),
                    phase_hint=phase,
                )
            )
    before = [pick.copy() for pick in given]
    settings = {"scazloc.velocity.vp": synthetic.VP_KM_S, "scazloc.publish.region": [46, 8, 50], "agencyID": "ME"}
    [event] = scmodules.locate(iter(given + given[2:4]), inventory, settings=settings)
    origin = event.preferred_origin()
    assert distance_azimuths(origin.latitude, origin.longitude, TRUE[0].latitude, TRUE[0].longitude)[0] < 0.2
    assert [arrival.pick_id.get_referred_object() for arrival in origin.arrivals] == event.picks
    assert sorted(essence(event.picks)) == sorted(essence(given[2:])) and origin.creation_info.agency_id == "ME"
    assert given == before and (same_id or all(pick in given for pick in event.picks))


def test_nothing_gives_nothing(stream, inventory):
    assert scmodules.pick(stream.slice(endtime=stream[0].stats.starttime + 25)) == []
    assert len(scmodules.locate([], inventory)) == 0


def test_settings_take_effect(stream):
    settings = {"scpolar.enable": False, "scphasepick.module.trunk.XX.GEN2.enable": False}
    found = scmodules.pick(stream.select(station="GEN[12]"), settings=settings)
    assert [(e.waveform_id.station_code, e.phase_hint, e.backazimuth) for e in found] == [("GEN1", "P", None)] * 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scphasepick.minScor": 1}, "nearest known is minScore"),
        ({"scphasepick.least": 1}, "unknown key least"),
        ({"minScore": 1}, "nearest known is scphasepick.minScore"),
        ({"scazlok.method": "joint"}, "nearest known is scazloc.method"),
        ({"module.trunk.XX.GEN1.minScor": 1}, "nearest known is minScore"),
        ({"scphasepick.minScore": 7}, "minScore = '7' in the argument settings"),
        ("minScore=1", "must be a mapping"),
    ],
)
def test_a_bad_setting_is_named(stream, settings, message):
    with pytest.raises(scmodules.ScmodulesError, match=message):
        scmodules.pick(stream, settings=settings)


def test_a_bad_argument_is_named(stream, inventory, picks):
    for function, arguments, message in (
        (scmodules.pick, ["records.mseed"], "must be an ObsPy Stream, not str"),
        (scmodules.pick, [obspy.Stream([obspy.Trace()])], "no samples"),
        (scmodules.locate, [picks, None], "must be an ObsPy Inventory"),
        (scmodules.locate, [picks, obspy.Inventory()], "no channels or stations"),
        (scmodules.locate, [stream, inventory], "must be an ObsPy Pick, not Trace"),
        (scmodules.process, [stream, None], "give an inventory"),
    ):
        with pytest.raises(scmodules.ScmodulesError, match=message):
            function(*arguments)


def test_the_import_is_light_and_the_surface_small(tmp_path):
    code = "import sys, scmodules; print(sorted({'numpy', 'obspy', 'pydantic'} & set(sys.modules)), scmodules.__all__)"
    assert python(code, tmp_path).stdout == "[] ['ScmodulesError', 'locate', 'pick', 'process']\n"


def test_the_readmes_example_prints_only_its_catalogue_and_writes_nothing(tmp_path):
    [example] = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[1] / "README.md").read_text(), re.DOTALL)
    unknown = "stream[0].stats.station = 'NEW'; scmodules.pick(stream, inventory)"  # which logs a warning
    done = python(f"{example}\nassert [pick.phase_hint for pick in picks] == ['P', 'S']\n{unknown}", tmp_path)
    assert done.stderr == "" and re.fullmatch(r"1 Event\(s\) in Catalog:\n2009-08-24T00:20:0.* MLv.*\n", done.stdout)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and "matplotlib" not in path.parts]

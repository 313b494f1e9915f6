import csv
from dataclasses import replace

import numpy as np
import obspy
import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Arrival, Origin, Pick, StreamID
from scmodules.review.differential_times import neighbours
from scmodules.synthetic import START_NS, Quake
from scmodules.times import SECOND, parse_time, to_ns
from scmodules.tools.main import main
from tests.helpers import SENSOR, records_of

SITES = {sensor.id.station: sensor.epochs[0].site for sensor in synthetic.small_network()[0]}


@pytest.fixture
def export(tmp_path, capsys):
    def export(catalog, inventory, kind, *more, status=0):
        words = "export", catalog, "--inventory", inventory, "--format", kind, "--out", tmp_path / "out", *more
        assert main(list(map(str, words))) == status
        return capsys.readouterr().err

    return export


@pytest.fixture(params=["catalog.xml", "catalog.quakeml"])
def ours(request, export, results, network, tmp_path):
    """Exports the run's catalogue, and gives the folder and the events as ObsPy reads them from the QuakeML."""

    def ours(kind):
        export(results / request.param, network / "stations.xml", kind)
        return tmp_path / "out", obspy.read_events(results / "catalog.quakeml")

    return ours


def times_of(event):
    return {
        (pick.waveform_id.station_code, pick.phase_hint): pick.time - obspy.UTCDateTime(2024, 3, 1)
        for pick in event.picks
        if not pick.phase_hint.startswith("IA")  # Nordic's amplitudes
    }


def assert_same(written, events, within_s):
    assert len(written) == len(events) == 2
    for one, other in zip(written, events):
        origin, true = one.origins[0], other.origins[0]
        assert times_of(one) == pytest.approx(times_of(other), abs=within_s) and abs(origin.time - true.time) < within_s
        assert (origin.latitude, origin.longitude) == pytest.approx((true.latitude, true.longitude), abs=1e-5)
        assert origin.depth == pytest.approx(true.depth, abs=1)
        assert origin.depth_errors.uncertainty == pytest.approx(true.depth_errors.uncertainty, abs=51)
        assert one.magnitudes[0].mag == pytest.approx(other.magnitudes[0].mag, abs=0.051)


def test_nonlinloc_reads_back(ours):
    out, events = ours("nlloc")
    written = {
        (e.stream.station, e.phase, e.time_ns // 10**9): e for e in read_catalog(str(out / "picks.obs"), False).picks
    }
    for pick in (pick for event in events for pick in event.picks):
        own = written.pop((pick.waveform_id.station_code, pick.phase_hint, pick.time.ns // 10**9))
        assert abs(own.time_ns - pick.time.ns) <= 50_000 and own.uncertainty_s == pytest.approx(
            pick.time_errors.uncertainty
        )
    assert not written and (out / "picks.obs").read_text().count("\n\n") == 2
    stations = [line.split() for line in (out / "stations.in").read_text().splitlines()]
    assert {e[1]: (e[0], e[2], *map(float, e[3:])) for e in stations} == {
        code: ("GTSRCE", "LATLON", site.latitude, site.longitude, 0, 0) for code, site in SITES.items()
    }


def test_hypodd_reads_back(ours):
    out, events = ours("hypodd")
    assert_same(written := obspy.read_events(out / "events.pha", "HYPODDPHA"), events, 1e-4)
    sigmas_s = [pick.time_errors.uncertainty for pick in sorted(events[0].picks, key=lambda pick: pick.time)]
    weights = [arrival.time_weight for arrival in written[0].origins[0].arrivals]
    assert weights == pytest.approx([min(0.05 / sigma_s, 1) for sigma_s in sigmas_s], abs=1e-3)
    stations = [line.split() for line in (out / "station.dat").read_text().splitlines()]
    assert {code: tuple(map(float, rest)) for code, *rest in stations} == {
        code: (site.latitude, site.longitude, 0) for code, site in SITES.items()
    }


def test_nordic_reads_back(ours):
    out, events = ours("nordic")
    assert_same(written := obspy.read_events(out / "select.out", "NORDIC"), events, 1.1e-3)
    assert {len(line) for line in (out / "select.out").read_text().splitlines()} == {80}
    assert sum(pick.backazimuth is not None for pick in written[0].picks) == 8
    _, stations, model, control = (out / "STATION0.HYP").read_text().split("\n\n")
    for line in stations.splitlines():
        place = int(line[6:8]) + int(line[8:13]) / 60_000, int(line[14:17]) + int(line[17:22]) / 60_000
        assert place == pytest.approx((SITES[line[2:6]].latitude, SITES[line[2:6]].longitude), abs=1e-5)
    assert model.splitlines()[2] == "  8.084 35.000  4.495N" and control == "  8.01100.2200. 1.73\nSCM\n"


def write_catalog(path, events):
    """Each event is an origin and its picks."""
    document = Document()
    for origin, picks in events:
        arrivals = origin.arrivals or tuple(Arrival(pick.id, pick.phase) for pick in picks)
        document.add_given([*picks, replace(origin, arrivals=arrivals)])
    path.write_bytes(document.to_bytes())
    return path


@pytest.fixture
def awkward(tmp_path):
    """An origin just before midnight, and stations whose codes no format can hold as they are."""
    codes = [("AA", "ONE"), ("BB", "ONE"), ("AA", "VERYLONG1"), ("AA", "VERYLONG2"), ("AA", "A B"), ("AA", "LOST")]
    rows = [f"{net},{code},{-33 - number / 100},-71,{-1200 * number}" for number, (net, code) in enumerate(codes[:-1])]
    (tmp_path / "stations.csv").write_text("\n".join(["network,station,latitude,longitude,elevation", *rows]))
    time_ns = parse_time("2023-12-31T23:59:58.012")
    picks = [Pick(f"{n}", StreamID(*key, "", "HHZ"), time_ns + to_ns(1 + n), "Pn") for n, key in enumerate(codes)]
    picks += [replace(picks[0], id=phase, phase=phase, time_ns=time_ns + 9 * SECOND) for phase in ("S", "pP", "free")]
    arrivals = tuple(Arrival(pick.id, pick.phase, time_used=pick.phase != "S") for pick in picks[:-1])
    origin = Origin("=1+1", time_ns, -33.1, -71.1, None, arrivals)
    return write_catalog(tmp_path / "awkward.xml", [(origin, picks)]), tmp_path / "stations.csv"


@pytest.mark.parametrize(("kind", "file"), [("nlloc", "picks.obs"), ("hypodd", "events.pha"), ("nordic", "select.out")])
def test_nothing_is_cut_or_left_out_in_silence(export, awkward, tmp_path, kind, file):
    said = export(*awkward, kind)
    for words in (
        "BB.ONE is written as ONE1, since its code is in use", "AA.VERYLONG2 is written as VERY",
        "AA.A B is written as AB1", "which are left out: AA.LOST", "no direct P or S pick: 1",
        "in no preferred origin: 1", "picks with no error", "the format cannot hold",
    ):  # fmt: skip
        assert words in said
    written = read_catalog(str(tmp_path / "out" / file), reviewed=False)
    table = {row["code"]: row for row in csv.DictReader((tmp_path / "out/station_codes.csv").open())}
    time_ns = parse_time("2023-12-31T23:59:58.012")
    assert [(table[e.stream.station]["station"], round((e.time_ns - time_ns) / SECOND, 3)) for e in written.picks] == [
        ("ONE", 1), ("ONE", 2), ("VERYLONG1", 3), ("VERYLONG2", 4), ("A B", 5), *[("ONE", 9)] * (kind == "nordic"),
    ]  # fmt: skip
    assert ("their origins do not use: 1" in said) == (kind != "nordic")
    assert len(table) == 5 and [each.time_ns for each in written.origins] == [time_ns] * (kind != "nlloc")
    assert (tmp_path / "out/event_numbers.csv").read_text().endswith(",'=1+1,\n")


def test_a_distant_origin_is_left_out_for_hypodd_and_counted(export, awkward, tmp_path):
    pairs = []
    for name, latitude in (("near", -33.1), ("far", 10.0)):
        pick = Pick(name + "/P", StreamID("AA", "ONE", "", "HHZ"), START_NS + 5 * SECOND, "P")
        pairs.append((Origin(name, START_NS, latitude, -71.1, 10.0, (Arrival(pick.id, "P"),)), [pick]))
    said = export(write_catalog(tmp_path / "two.xml", pairs), awkward[1], "hypodd")
    assert "distant events left out, which that program cannot relocate: 1" in said
    assert [each.latitude for each in read_catalog(str(tmp_path / "out/events.pha"), False).origins] == [-33.1]


def test_mistakes(export, awkward, network, tmp_path):
    (tmp_path / "picks.csv").write_text("station,phase,time\nGEN1,P,2024-03-01T12:00:00")
    assert "has picks but no origins" in export(tmp_path / "picks.csv", awkward[1], "nlloc", status=1)
    assert "no origin has a P or S pick at a station" in export(awkward[0], network / "stations.xml", "nlloc", status=1)
    assert "needs --format hypodd" in export(*awkward, "nordic", "--records", "any", status=2)


def test_dt_cc_has_the_true_differences_whatever_the_picks_errors(export, tmp_path):
    """Three events repeat one waveform. The fourth does too, but is far away, and the fifth has another."""
    rng, events, motion = np.random.default_rng(3), [], np.zeros((16_000, 3))
    travel_s = [(2.0, 3.5), (2.0137, 3.5243), (1.9712, 3.4504), (2.0, 3.5), (2.0, 3.5)]
    for number, (p_s, s_s) in enumerate(travel_s):
        origin = Origin(f"{number}", START_NS + (10 + 30 * number) * SECOND, 46 + (number == 3), 8, 5 + number / 10)
        quake = Quake(10 + p_s, 10 + s_s, size=300, frequency_hz=7 if number < 4 else 22)
        wave = synthetic.ground_motion([quake], 40) - synthetic.ground_motion([], 40)
        motion[3000 * number : 3000 * number + 4000] += wave * (1 + number)
        picks = [
            Pick(
                f"{number}{phase}",
                StreamID("", "ONE", "", ""),
                origin.time_ns + to_ns(s + rng.uniform(-0.08, 0.08)),
                phase,
            )
            for phase, s in zip("PS", (p_s, s_s))
        ]
        events.append((origin, picks))
    write_records(tmp_path / "records.mseed", records_of(motion + synthetic.ground_motion([], 160), sensor=SENSOR))
    (tmp_path / "stations.csv").write_text("network,station,latitude,longitude\nXX,ONE,46.1,8")
    catalog = write_catalog(tmp_path / "catalog.xml", events)
    said = export(catalog, tmp_path / "stations.csv", "hypodd", "--records", tmp_path / "records.mseed")
    assert "6 differential times for 3 of 6 pairs" in said and "too unlike, or ambiguous by a cycle (6)" in said
    blocks = [block.split() for block in (tmp_path / "out/dt.cc").read_text().split("#")[1:]]
    assert [block[:3] for block in blocks] == [["1", "2", "0.0"], ["1", "3", "0.0"], ["2", "3", "0.0"]]
    for first, second, _, *rest in blocks:
        true_s = np.subtract(travel_s[int(first) - 1], travel_s[int(second) - 1])
        assert rest[::4] == ["ONE"] * 2 and rest[3::4] == ["P", "S"] and min(map(float, rest[2::4])) > 0.9
        assert list(map(float, rest[1::4])) == pytest.approx(true_s, abs=0.001)


def test_pairs_grow_with_the_events_and_hold_the_nearest():
    places = np.random.default_rng(4).uniform(-0.02, 0.02, (500, 2)) + np.array([10, 180])
    origins = [Origin("", 0, latitude, (longitude + 180) % 360 - 180, 5.0) for latitude, longitude in places]
    pairs = set(map(tuple, neighbours(origins, 5, 10.0).tolist()))
    apart = np.linalg.norm((places[:, None] - places) * (1, 0.99), axis=2) + np.eye(500)
    assert len(pairs) <= 5 * 500 and all(tuple(sorted(pair)) in pairs for pair in enumerate(apart.argmin(axis=1)))
    assert not len(neighbours(origins[:1], 5, 10.0))


def upward(event):
    return {pick.waveform_id.station_code for pick in event.picks if pick.polarity == "positive"}


def test_the_ims_bulletin_reads_back(ours):
    out, events = ours("ims")
    written = obspy.read_events(out / "bulletin.ims", "IMS10BULLETIN")
    assert len(written) == 2
    for one, other in zip(written, events):
        origin, true = one.origins[0], other.origins[0]
        assert times_of(one) == pytest.approx(times_of(other), abs=0.001) and abs(origin.time - true.time) <= 0.005
        assert (origin.latitude, origin.longitude) == pytest.approx((true.latitude, true.longitude), abs=1e-4)
        assert one.magnitudes[0].mag == pytest.approx(other.preferred_magnitude().mag, abs=0.051)
        assert upward(one) == upward(other) != set()


def test_nordic_has_each_stations_amplitude_as_the_grounds_displacement(ours):
    out, events = ours("nordic")
    written = sorted(
        each.generic_amplitude for each in obspy.read_events(out / "select.out")[0].amplitudes if each.type == "AML"
    )
    on_paper = sorted(each.generic_amplitude for each in events[0].amplitudes if each.type == "MLc")
    assert len(written) == 8 and written == pytest.approx([each / 2080 for each in on_paper], rel=0.01)


def test_velest_hypoinverse_and_growclust_have_each_field_in_its_columns(export, awkward, tmp_path):
    def lines(kind, name):
        export(*awkward, kind)
        return (tmp_path / "out" / name).read_text().splitlines()

    assert lines("velest", "events.cnv")[:2] == [
        "231231 2359 58.01 33.1000S  71.1000W   0.00   0.00",
        "ONE P1  1.00ONE1P1  2.00VER1P1  3.00VER2P1  4.00AB1 P1  5.00",
    ]
    head, first, second, *_, last = lines("hypoinverse", "phases.arc")
    assert (head[:36], head[136:146], last[62:]) == ("202312312359580133S 600 71  600    0", "         1", "         1")
    assert (first, second) == ("ONE           P 1202312312359 5901", "ONE1          P 1202401010000    1")
    assert "ONE            33  0.0000S 71  0.0000W   0" in lines("hypoinverse", "stations.sta")
    assert lines("growclust", "evlist.txt") == [
        "2023 12 31 23 59 58.012000 -33.100000 -71.100000 0.000 0.00 0.000 0.000 0.000 1"
    ]


def test_skhash_gets_each_first_motion_with_its_ray(ours):
    out, events = ours("skhash")
    rows = [row for row in csv.DictReader((out / "polarities.csv").read_text().splitlines()) if row["event_id"] == "1"]
    assert {row["station"] for row in rows if float(row["p_polarity"]) > 0} == upward(events[0]) != set()
    for row in rows:  # the generated rays are straight
        upward_deg = np.degrees(np.arctan2(float(row["sr_dist_km"]), -float(row["origin_depth_km"])))
        assert float(row["takeoff"]) == pytest.approx(upward_deg, abs=1)

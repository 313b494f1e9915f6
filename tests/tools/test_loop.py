"""`scmodules run --picks`: from our own picks or anyone's to the whole catalogue."""

import csv

import obspy
import pytest

import scmodules
from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.hosts import launch
from scmodules.times import SECOND, format_time, parse_time
from scmodules.tools.main import main
from tests.helpers import valid_scml

SENSORS, ORIGINS, _ = synthetic.small_network()


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def write_rows(path, rows):
    with path.open("w") as file:
        (writer := csv.DictWriter(file, list(rows[0]))).writeheader()
        writer.writerows(rows)
    return path


@pytest.fixture
def again(network, tmp_path):
    def again(picks, *more, data=True):
        words = *[network / "records.mseed"] * data, "--inventory", network / "stations.xml", "--picks", picks, *more
        assert main(["run", *map(str, words), "--out", str(tmp_path / "out")]) == 0
        valid_scml((tmp_path / "out/catalog.xml").read_bytes())
        return rows_of(tmp_path / "out/picks.csv"), rows_of(tmp_path / "out/events.csv")

    return again


def analysts_picks(phases="PS"):
    """With a station's code, a phase and a time, and nothing more."""
    return [
        {"station": sensor.id.station, "phase": wave, "time": format_time(synthetic.START_NS + round(at_s * SECOND))}
        for origin in ORIGINS
        for sensor in SENSORS
        for quake in [synthetic.quake_at(origin, sensor.epochs[0].site)]
        for wave, at_s in (("P", quake.p_s), ("S", quake.s_s))
        if wave in phases
    ]


def test_our_own_table_goes_round_with_nothing_lost(again, results):
    assert again(results / "picks.csv") == (rows_of(results / "picks.csv"), rows_of(results / "events.csv"))


@pytest.mark.parametrize("name", ["catalog.xml", "catalog.quakeml"])
def test_with_no_records_a_catalogue_keeps_its_ids_and_magnitudes(again, results, name):
    picks, events = again(results / name, data=False)
    assert events == rows_of(results / "events.csv")
    assert [row["id"] for row in picks] == [row["id"] for row in rows_of(results / "picks.csv")]


def test_a_corrected_pick_is_manual_an_unweighted_one_is_unused_and_the_events_keep_their_ids(again, results, tmp_path):
    rows = rows_of(results / "picks.csv")
    rows[0]["time"], rows[1]["weight"] = format_time(parse_time(rows[0]["time"]) - SECOND // 5), "0"
    picks, events = again(write_rows(tmp_path / "edited.csv", rows))
    by_id = {row["id"]: row for row in picks}
    moved, unused = by_id[rows[0]["id"]], by_id[rows[1]["id"]]
    assert (moved["time"], moved["mode"], moved["score"]) == (rows[0]["time"], "manual", "")
    assert (unused["origin_id"], unused["weight"]) == ("", "0.0") and len(picks) == len(rows)
    before = rows_of(results / "events.csv")
    assert [row["event_id"] for row in events] == [row["event_id"] for row in before]
    assert events[0]["origin_id"] != before[0]["origin_id"] and events[0]["phases"] == "15"


def test_an_analysts_bare_picks_get_directions_and_magnitudes_and_are_not_moved(again, results, tmp_path):
    picks, events = again(write_rows(tmp_path / "theirs.csv", given := analysts_picks()))
    assert sorted(row["time"] for row in picks) == sorted(row["time"] for row in given)
    assert all(row["backazimuth_deg"] and row["channel"] == "HHZ" for row in picks if row["phase"] == "P")
    ours = [float(row["magnitude"]) for row in rows_of(results / "events.csv")]
    assert [float(row["magnitude"]) for row in events] == pytest.approx(ours, abs=0.03)


def test_our_picks_are_added_only_where_the_file_has_none(again, tmp_path):
    given = analysts_picks("P")[2:]
    picks, events = again(write_rows(tmp_path / "theirs.csv", given), "--add-picks")
    assert [row["phases"] for row in events] == ["16", "16"] and len(picks) == 32
    assert sorted(row["time"] for row in picks if row["id"].startswith("imported/")) == sorted(e["time"] for e in given)


def test_a_magnitude_that_cannot_be_made_again_is_not_dropped_in_silence(again, results, network, tmp_path, capsys):
    words = "export", results / "catalog.xml", "--inventory", network / "stations.xml", "--format", "hypodd"
    assert main([*map(str, words), "--out", str(tmp_path)]) == 0
    _, events = again(tmp_path / "events.pha", data=False)
    assert [row["magnitude_note"] for row in events] == ["no amplitude was measured"] * 2
    assert "the file's magnitude of 2 events could not be made again" in capsys.readouterr().err


def test_in_python(network):
    stream, inventory = obspy.read(network / "records.mseed"), obspy.read_inventory(network / "stations.xml")
    first = scmodules.process(stream, inventory)
    first[0].picks[0].time += 0.1
    second = scmodules.process(None, inventory, picks=first)
    assert [event.resource_id for event in second] == [event.resource_id for event in first]
    assert second[0].origins[0].time != first[0].origins[0].time and second[0].magnitudes
    only_p = [pick for event in first for pick in event.picks if pick.phase_hint == "P"]
    assert [len(event.picks) for event in scmodules.process(stream, inventory, picks=only_p, add_picks=True)] == [
        16,
        16,
    ]


@pytest.mark.parametrize("model", ["iasp91", "layered"])
def test_locating_a_catalogue_again_with_runs_settings_leaves_no_reference_dangling(
    results, network, tmp_path, capsys, model
):
    (tmp_path / "run.cfg").write_text(
        f"scazloc.velocity.model = {model}\nscphasepick.minScore = 0.7\nmagnitudes.preferred = MLc\n"
    )
    words = (
        "--ep",
        results / "catalog.xml",
        "--inventory-db",
        network / "stations.xml",
        "--config-file",
        tmp_path / "run.cfg",
    )
    assert launch.main("scazloc", ["scazloc", *map(str, words)]) == 0
    said = capsys.readouterr()
    valid_scml(said.out.encode())
    (tmp_path / "again.xml").write_text(said.out)
    document = Document.from_file(str(tmp_path / "again.xml"))
    magnitudes = {node.get("publicID") for origin in document.objects("origin") for node in origin.iter("{*}magnitude")}
    assert {event.findtext("{*}preferredMagnitudeID") for event in document.objects("event")} <= magnitudes
    assert len(document.origins()) == (2 if model == "iasp91" else 4) and "unknown" not in said.err
    assert ("have no magnitudes" in said.err) == (model != "iasp91")


def test_events_are_scored_and_the_picks_of_one_that_the_catalogue_lacks_are_not_false(results, tmp_path, capsys):
    reviewed = obspy.read_events(results / "catalog.quakeml")
    del reviewed[0]
    reviewed[0].preferred_magnitude().mag -= 0.3
    reviewed.write(tmp_path / "reviewed.xml", "QUAKEML")
    assert main(["evaluate", str(results / "catalog.xml"), "--catalog", str(tmp_path / "reviewed.xml")]) == 0
    said = capsys.readouterr().out
    assert "the catalogue lacks: 16 picks" in said and "Events: 1 found, 0 missed and 1 extra." in said
    assert "Magnitudes, less the catalogue's: a median +0.30" in said
    assert said.splitlines()[1].split()[:5] == ["P", "all", "8", "8", "1.000"]


def test_a_run_ends_with_its_largest_event_and_says_nothing_of_scimpulse(again, results, capsys):
    _, events = again(results / "picks.csv")
    said, largest = capsys.readouterr(), max(events, key=lambda row: row["magnitude"])
    assert f"The largest is MLv 1.6: {largest['event_id']}, " in said.out and "scimpulse" not in said.err

"""Event types through the commands: `--ep`, `run`, and `train` on a network's own quarry."""

import csv

import numpy as np
import obspy
import pytest

from scmodules.formats.catalogues.scml import Document
from scmodules.formats.catalogues.typed_events import read_typed_events
from scmodules.formats.stored.models import read_model, shipped_model
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.hosts import launch
from scmodules.synthetic import START_NS, Quake
from scmodules.times import DAY, format_time, to_ns
from scmodules.tools.demo import write_stationxml
from scmodules.tools.main import main
from tests.helpers import motion, records_of, valid_scml
from tests.sources import quarry_network


def hints(capsys, *more):
    """Of the P picks in records.mseed, in time order."""
    for name, words in (("scphasepick", ["--ep"]), ("scimpulse", ["--ep", "picks.xml", "--method=none", *more])):
        assert launch.main(name, [name, *words, "-I", "records.mseed"]) == 0
        with open("picks.xml", "w") as file:
            file.write(capsys.readouterr().out)
    picks = sorted((e for e in Document.from_file("picks.xml").picks() if e.phase == "P"), key=lambda e: e.time_ns)
    return [(each.comment("scimpulse:eventTypeHint"), each.comment("eventTypeExplanation")) for each in picks]


def test_run_gives_each_event_its_type_in_every_file_and_keeps_an_analysts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sensors, _, records = quarry_network(START_NS, ("explosion", "earthquake"))
    write_records(tmp_path / "records.mseed", records)
    write_stationxml(tmp_path / "stations.xml", sensors)
    assert main(["run", "records.mseed", "--inventory", "stations.xml", "--out", "out", "--jobs", "1"]) == 0
    rows = list(csv.DictReader((tmp_path / "out/events.csv").read_text().splitlines()))
    assert list(rows[0])[-2:] == ["event_type", "event_type_probability"]
    assert [row["event_type"] for row in rows] == ["explosion", "earthquake"]
    assert all(0.75 <= float(row["event_type_probability"]) < 1 for row in rows)
    valid_scml((tmp_path / "out/catalog.xml").read_bytes())
    events = obspy.read_events("out/catalog.quakeml")
    assert [(e.event_type, e.event_type_certainty) for e in events] == [(r["event_type"], "suspected") for r in rows]
    for name in ("catalog.xml", "catalog.quakeml", "events.csv"):
        assert [each.kind for each in read_typed_events(f"out/{name}").events] == ["explosion", "earthquake"]
    assert "explosion" in (tmp_path / "out/report.html").read_text()

    reviewed = (tmp_path / "out/catalog.xml").read_text().replace("<type>earthquake<", "<type>mine collapse<")
    (tmp_path / "reviewed.xml").write_text(reviewed.replace("eventTypeProbability", "note"))
    assert (
        main(["run", "records.mseed", "--inventory", "stations.xml", "--picks", "reviewed.xml", "--out", "again"]) == 0
    )
    events = obspy.read_events("again/catalog.quakeml")
    assert [(e.event_type, e.event_type_certainty) for e in events] == [("explosion", None), ("mine collapse", None)]


def test_train_learns_a_quarry_whose_blasts_look_like_earthquakes(tmp_path, monkeypatch, capsys):
    pytest.importorskip("lightgbm")
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    quarry = motion([Quake(40.0, 46.0, frequency_hz=5.0)], 70.0, seed=99) - motion([], 70.0, seed=99)
    records, rows = [], ["time,latitude,longitude,source_type"]
    for number in range(30):
        is_blast = number % 2 == 0
        start_ns = START_NS + number * DAY + (0 if is_blast else to_ns(rng.uniform(3600, 80_000)))
        quake = Quake(40.0, rng.uniform(41.5, 44.5), frequency_hz=rng.uniform(6, 11))
        samples = motion([] if is_blast else [quake], 70.0, seed=number) + is_blast * rng.uniform(0.5, 2) * quarry
        records += records_of(samples, start_ns=start_ns)
        place = (46.0, 8.0) if is_blast else 46 + rng.uniform(-1, 1, 2)
        rows.append(f"{format_time(start_ns + to_ns(33))},{place[0]},{place[1]},{'quarry blast' * is_blast}")
    write_records(tmp_path / "past.mseed", records[:-6])
    write_records(tmp_path / "records.mseed", records[-6:])
    (tmp_path / "events.csv").write_text("\n".join(rows[:-2]))
    assert "explosion" not in dict(hints(capsys))

    assert main(["train", "past.mseed", "--catalog", "events.csv", "--out", "ours.json"]) == 0
    out, err = capsys.readouterr()
    assert "on the 9 events from 2024-03-2" in out and "Yours is better, and keeps 14 known blasts" in out
    assert "those with no type are taken for earthquakes" in err and "The picker is the shipped one" in out
    ours = read_model(tmp_path / "ours.json")
    assert ours.sources.known.near_odds > 5 and ours.odds == shipped_model().odds
    (blast, why), (quake, _) = hints(capsys, "--model=ours.json")
    assert (blast, quake) == ("explosion", "earthquake") and "like a known blast" in why and "the hour +" in why

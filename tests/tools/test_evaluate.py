import csv

import numpy as np
import obspy
import pytest

from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.model import Pick
from scmodules.review.evaluation.matching import Score, match
from scmodules.synthetic import START_NS
from scmodules.times import to_ns
from scmodules.tools.main import main
from tests.helpers import SENSOR, scml, write_picks


def at(time_s, phase="P", score=None, station="ONE"):
    stream = SENSOR._replace(station=station)
    return Pick(f"{station}/{phase}/{time_s}", stream, START_NS + to_ns(time_s), phase, 0.05, score=score or None)


def scores(folder):
    return {(row["phase"], row["group"]): row for row in csv.DictReader((folder / "scores.csv").open())}


def test_known_scores_and_the_threshold_that_drops_the_false_picks(tmp_path, capsys):
    labels = [at(10 * k) for k in range(10)] + [at(3, "S"), at(0, station="$=TWO$")]
    picks = [at(10 * k + (0.05 if k < 6 else 0.3), score=0.8) for k in range(8)]
    picks += [at(10 * k + 5, score=0.4) for k in range(4)] + [at(3, "Sg"), at(9999), at(1, station="OTHER")]
    files = write_picks(tmp_path / "picks.xml", picks), "--catalog", write_picks(tmp_path / "known.xml", labels)
    assert main(["evaluate", *files, "--out", str(tmp_path)]) == 0
    found = [float(scores(tmp_path)["P", "all"][key]) for key in ("precision", "recall", "f1_tight", "bias_s")]
    assert (
        found == pytest.approx([8 / 12, 0.8, 12 / 22, 0.05], abs=1e-3)
        and scores(tmp_path)["S", "XX.ONE"]["f1"] == "1.0"
    )
    out = capsys.readouterr().out
    assert "P: suggested threshold score 0.8" in out and "no pick there at all: XX.$=TWO$" in out
    assert (tmp_path / "scores.png").read_bytes().startswith(b"\x89PNG")


def test_against_quakeml_with_the_snr_from_the_records(results, network, tmp_path):
    obspy.read_events(str(results / "catalog.quakeml"))[:1].write(str(tmp_path / "first.xml"), "QUAKEML")
    words = results / "catalog.xml", "--catalog", tmp_path / "first.xml", "--data", network / "records.mseed"
    assert main(["evaluate", *map(str, words), "--near", "20", "--out", str(tmp_path)]) == 0
    found = scores(tmp_path)
    assert [(found[phase, "all"]["labels"], found[phase, "all"]["f1"]) for phase in "PS"] == [("8", "1.0")] * 2
    assert int(found["P", "over 30"]["labels"]) >= 4


def test_a_reviewed_catalogue_is_its_preferred_origins(tmp_path):
    stream = '<waveformID networkCode="XX" stationCode="ONE"/>'
    time = "<time><value>2024-01-01T00:00:00Z</value></time>"
    place = f"{time}<latitude><value>1</value></latitude><longitude><value>1</value></longitude>"
    body = "".join(
        f'<pick publicID="{name}">{time}{stream}</pick><origin publicID="o{name}">{place}'
        f"<arrival><pickID>{name}</pickID><phase>Sg</phase></arrival></origin>"
        for name in ("automatic", "manual")
    )
    event = '<event publicID="e"><preferredOriginID>omanual</preferredOriginID></event>'
    (tmp_path / "a.xml").write_text(scml(body + event))
    assert [(pick.id, pick.wave) for pick in read_catalog(str(tmp_path / "a.xml"), True).picks] == [("manual", "S")]


@pytest.mark.parametrize("seed", range(5))
def test_each_label_and_pick_is_in_one_pair(seed):
    labels, picks = ([at(time_s) for time_s in row] for row in np.random.default_rng(seed).uniform(0, 30, (2, 40)))
    pairs = match(labels, picks)
    assert sorted(pair.label.id for pair in pairs if pair.label) == sorted(label.id for label in labels)
    assert sorted(pair.pick.id for pair in pairs if pair.pick) == sorted(pick.id for pick in picks)
    assert Score.of(pairs).precision == Score.of(match(picks, labels)).recall


def test_files_with_nothing_in_common(tmp_path, capsys):
    one, other = write_picks(tmp_path / "a.xml", [at(0)]), write_picks(tmp_path / "b.xml", [at(0, station="TWO")])
    assert main(["evaluate", one, "--catalog", other]) == 1 and "no pick is at a station" in capsys.readouterr().err

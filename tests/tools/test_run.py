import csv

import numpy as np
import obspy
import pytest
from obspy.io.quakeml.core import _validate

from benchmarks.datasets import DATA, table
from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.catalogues.tables import to_csv
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.times import SECOND, parse_time
from scmodules.tools.main import main
from tests.helpers import needs_data, valid_scml


def p_picks(folder):
    valid_scml((folder / "catalog.xml").read_bytes())
    return [pick for pick in Document.from_file(str(folder / "catalog.xml")).picks() if pick.phase == "P"]


def test_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "new folder")]) == 0
    [real, *generated] = p_picks(tmp_path / "new folder")
    assert str(real.stream) == "BW.RJOB..EHZ" and len(generated) == 24
    assert abs(real.time_ns - parse_time("2009-08-24T00:20:07.7")) < 0.05 * SECOND
    assert "BW.RJOB..EHZ" in capsys.readouterr().out
    rows = csv.DictReader((tmp_path / "new folder/events.csv").read_text().splitlines())
    assert sorted(row["method"] for row in rows) == ["scazloc/distant"] + ["scazloc/joint"] * 3
    assert "Distant events, seen from the network" in (tmp_path / "new folder/report.html").read_text()


@needs_data
@pytest.mark.parametrize(
    ("name", "within_km"), [("tele_switzerland", 3000), ("regional_germany", 50), ("tele_chile", 0)]
)
def test_real_far_earthquakes(name, within_km, tmp_path):
    """Chile is one station at 5 Hz: it has picks, and no origin."""
    words = [DATA / name / "waveforms", "--inventory", DATA / name / "stations.xml", "--out", tmp_path, "--jobs", 1]
    assert main(["run", *map(str, words)]) == 0
    origins, events = Document.from_file(str(tmp_path / "catalog.xml")).origins(), table(name, "events.csv")
    assert len(p_picks(tmp_path)) >= 10 and len(origins) == (len(events) if within_km else 0)
    for origin, event in zip(sorted(origins, key=lambda origin: origin.time_ns), events):
        assert (
            great_circle(origin.latitude, origin.longitude, float(event["latitude"]), float(event["longitude"]))[0]
            < within_km
        )


def test_the_events_in_scml_quakeml_and_csv(network, tmp_path):
    assert main(["run", str(network), "--inventory", str(network / "stations.xml"), "--out", str(tmp_path)]) == 0
    document, true = Document.from_file(str(tmp_path / "catalog.xml")), synthetic.small_network()[1]
    assert _validate(str(tmp_path / "catalog.quakeml"), verbose=True)
    events = obspy.read_events(str(tmp_path / "catalog.quakeml"))
    rows = list(csv.DictReader((tmp_path / "events.csv").read_text().splitlines()))
    assert (
        len(events)
        == len(rows)
        == len(document.objects("event"))
        == len((tmp_path / "picks.csv").read_text().splitlines()) // 16
        == 2
    )
    for event, row, ours, known in zip(events, rows, document.origins(), true):
        origin = event.preferred_origin()
        assert (
            (origin.latitude, origin.longitude)
            == (ours.latitude, ours.longitude)
            == (float(row["latitude"]), float(row["longitude"]))
        )
        assert (ours.latitude, ours.longitude) == pytest.approx((known.latitude, known.longitude), abs=0.003)
        assert (origin.depth, origin.origin_uncertainty.max_horizontal_uncertainty) == pytest.approx(
            (1000 * ours.depth_km, 1000 * ours.error_km)
        )
        picks = [arrival.pick_id.get_referred_object() for arrival in origin.arrivals]
        assert (len(picks), len(event.amplitudes)) == (16, 40) and all(pick.comments for pick in picks)
        assert [bool(pick.backazimuth) for pick in picks] == [
            arrival.backazimuth_weight > 0 for arrival in origin.arrivals
        ]


def test_a_formula_in_a_code_stays_text_in_csv():
    assert to_csv("a b", [("=1+1", -1.5)]) == b"a,b\n'=1+1,-1.5\n"


def test_run_with_a_setting(network, tmp_path, capsys):
    words = ["run", network, "--inventory", network / "stations.xml", "--out", tmp_path, "--scphasepick.deadTime=100"]
    assert main([str(word) for word in words]) == 0
    assert len(p_picks(tmp_path)) == 8 and "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run missing --out out", "missing: no such file"),
        ("run records.mseed --out stations.xml", "stations.xml: cannot be used as a folder"),
        ("run records.mseed --out out --minScore=1", "start the key with its module"),
        ("run records.mseed", "required: --out"),
        ("install", "give --root"),
        ("install --root .", "not a SeisComP installation"),
    ],
)
def test_mistakes(network, monkeypatch, capsys, words, message):
    monkeypatch.chdir(network)
    assert main(words.split()) != 0
    err = capsys.readouterr().err
    assert message in err and err.count("\n") == 1 and not (network / "out").exists()


def test_a_long_record_that_reaches_over_midnight_costs_nothing(network, tmp_path):
    samples = np.random.default_rng(0).normal(0, 1.5, 6000).astype("i4")
    start = obspy.UTCDateTime(2024, 3, 1, 23, 42)
    slow = obspy.Trace(samples, {"station": "SLOW", "channel": "MHZ", "sampling_rate": 5, "starttime": start})
    slow.write(str(tmp_path / "slow.mseed"), "MSEED", reclen=4096, encoding="STEIM2")
    assert main(["run", str(network / "records.mseed"), str(tmp_path / "slow.mseed"), "--out", str(tmp_path)]) == 0
    assert len(p_picks(tmp_path)) == 16


def test_a_station_table_serves_the_fingerprints(network, tmp_path):
    sites = {sensor.id.station: sensor.epochs[0].site for sensor in synthetic.small_network()[0]}
    rows = [(code, site.latitude, site.longitude) for code, site in sites.items()]
    (tmp_path / "sites.csv").write_bytes(to_csv("station latitude longitude", rows))
    words = network / "records.mseed", "--inventory", tmp_path / "sites.csv", "--out", tmp_path
    assert main(["run", *map(str, words)]) == 0
    assert (tmp_path / "catalog.xml").read_text().count("<id>fingerprint/XX.GEN") == 16

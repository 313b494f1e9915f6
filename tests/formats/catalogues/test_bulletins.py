"""Catalogues in other formats give the scores and origins that QuakeML gives."""

import obspy
import pytest
from lxml import etree

from scmodules.formats import xml
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.catalogues.scml import Document
from scmodules.hosts import launch
from scmodules.tools.main import main
from tests.helpers import valid_scml

pytestmark = pytest.mark.filterwarnings("ignore")
KINDS = ["QUAKEML", "NORDIC", "NLLOC_OBS", "HYPODDPHA", "CSV", "European CSV"]


def written(results, folder, kind):
    (folder := folder / "reviewed").mkdir()
    table, events = (results / "picks.csv").read_text(), obspy.read_events(results / "catalog.quakeml")
    if kind == "CSV":
        (folder / "a").write_text(table)
    elif kind == "European CSV":
        rows = [line.upper().split(",")[1:6] for line in table.splitlines()]
        (folder / "a").write_text("Picks of March\n" + "\n".join(";".join(row).replace(".", ",") for row in rows))
    elif kind == "NLLOC_OBS":
        for number in range(len(events)):
            events[number : number + 1].write(str(folder / "one"), kind)
            with (folder / "a").open("a") as file:
                file.write((folder / "one").read_text() + "\n")
        (folder / "one").unlink()
    else:
        for number, event in enumerate(events):
            event.resource_id, event.amplitudes = f"smi:local/event/{number}", []
        events.write(str(folder / "a"), kind)
    return folder / "a"


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_scores(results, tmp_path, kind, monkeypatch):
    for name in ("evaluation_figure", "save"):  # the chart takes most of the time, and knows no format
        monkeypatch.setattr(f"scmodules.review.figures.charts.{name}", lambda *_: None)
    reviewed = written(results, tmp_path, kind).parent
    assert main(["evaluate", str(results / "catalog.xml"), "--catalog", str(reviewed), "--out", str(tmp_path)]) == 0
    rows = [line.split(",") for line in (tmp_path / "scores.csv").read_text().splitlines() if ",all,all," in line]
    assert [(row[0], row[3], row[8]) for row in rows] == [("P", "16", "1.0"), ("S", "16", "1.0")]


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_origins(results, network, tmp_path, capfdbinary, kind):
    words = "--ep", written(results, tmp_path, kind), "--inventory-db", network / "stations.xml"
    capfdbinary.readouterr()
    assert launch.main("scazloc", ["scazloc", *map(str, words)]) == 0
    origins = valid_scml(capfdbinary.readouterr().out).findall(".//{*}origin")
    found = [xml.number(each, f"{name}/value") for each in origins for name in ("latitude", "longitude")]
    assert found == pytest.approx([46.02, 8.03, 45.93, 7.92], abs=0.003)


@pytest.mark.parametrize("kind", ["QUAKEML", "NORDIC", "HYPODDPHA"])
def test_origins_keep_their_depth_in_km_and_can_be_written_as_scml(results, tmp_path, kind):
    path = str(written(results, tmp_path, kind))
    assert [each.depth_km for each in read_catalog(path, True).origins] == pytest.approx([8, 8], abs=0.3)
    assert len(valid_scml(Document.from_file(path).to_bytes()).findall(".//{*}arrival")) == 32


def test_phases_named_only_in_arrivals(results, tmp_path):
    root = etree.parse(results / "catalog.xml")
    etree.strip_elements(root, "{*}phaseHint")
    root.write(tmp_path / "a.xml")
    assert sorted(pick.phase for pick in Document.from_file(str(tmp_path / "a.xml")).picks()) == [*"P" * 16, *"S" * 16]

import csv

import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Origin, Site
from scmodules.times import SECOND
from scmodules.tools.demo import write_stationxml
from scmodules.tools.main import main
from tests.helpers import SENSOR, motion, records_of


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    """Five events at one station: the first, third and fifth at one distance, and the others at another."""
    folder, site = tmp_path_factory.mktemp("similar"), Site(46, 8)
    origins = [
        Origin("", synthetic.START_NS + (20 + 60 * i) * SECOND, 46.1 + 0.22 * (i % 2), 8.0, 8.0) for i in range(5)
    ]
    write_records(
        folder / "records", records_of(motion([synthetic.quake_at(origin, site) for origin in origins], 320.0))
    )
    write_stationxml(folder / "inv.xml", [synthetic.sensor_at(SENSOR, site)])
    assert main(["run", str(folder / "records"), "--inventory", str(folder / "inv.xml"), "--out", str(folder)]) == 0
    return str(folder / "catalog.xml"), [
        node.get("publicID") for node in Document.from_file(str(folder / "catalog.xml")).objects("event")
    ]


def rows(capsys, *words):
    capsys.readouterr()
    assert main(["similar", *words]) == 0
    return list(csv.DictReader(capsys.readouterr().out.splitlines()))


def test_ranking(catalog, capsys):
    path, events = catalog
    ranking = rows(capsys, path, "--event", events[2])
    assert {row["id"] for row in ranking[:2]} == {events[0], events[4]} and len(ranking) == 4


def test_families(catalog, capsys):
    path, events = catalog
    found = [(row["family"], events.index(row["id"])) for row in rows(capsys, path, "--least", "0.75")]
    assert found == [("1", 0), ("1", 2), ("1", 4), ("2", 1), ("2", 3)]


def test_an_unknown_event(catalog, capsys):
    assert main(["similar", catalog[0], "--event", "nothing"]) == 1
    assert "no event, origin or impulse nothing" in capsys.readouterr().err

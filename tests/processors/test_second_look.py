"""What origins bring out where the first pass has found nothing."""

from dataclasses import replace

import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.scml import Document
from scmodules.model import Arrival
from scmodules.times import SECOND
from scmodules.tools.main import main
from tests.helpers import cut, feed, picks_in, processor_for, seconds

SENSORS, (ORIGIN, _), RECORDS = synthetic.small_network()
TRUE = synthetic.quake_at(ORIGIN, SENSORS[0].epochs[0].site)


def prompted(*origins, records_first=False):
    processor, records = processor_for(SENSORS[:1], module="scpolar"), cut(RECORDS[:3], 500)
    products = feed(processor, records, flush=False) if records_first else []
    products += [product for origin in origins for product in processor.add_origin(origin)]
    return products + feed(processor, [] if records_first else records)


@pytest.mark.parametrize("records_first", [False, True])
def test_an_s_with_no_p_pick_is_found_once_and_marked(records_first):
    [found] = prompted(ORIGIN, replace(ORIGIN, id="later", latitude=46.021), records_first=records_first)
    assert seconds([found], "S") == pytest.approx([TRUE.s_s], abs=0.05)
    assert (found.method, found.p_pick_id) == ("scpolar/guided", "")
    assert found.guided_by in (ORIGIN.id, "later")


@pytest.mark.parametrize(
    ("origin", "reason"),
    [
        (replace(ORIGIN, time_ns=ORIGIN.time_ns - 15 * SECOND), "no candidate in the window"),
        (replace(ORIGIN, stations=3), "it has fewer stations"),
        (replace(ORIGIN, stations=9, arrivals=(Arrival("s", "S", guided=True),)), "it rests on a guided S"),
    ],
    ids=["of no event", "from few stations", "that rests on a guided S"],
)
def test_no_s_for_an_origin(origin, reason, debug_log):
    assert prompted(origin) == []
    assert f"no guided S for {origin.id}: {reason}" in debug_log.text


def test_run_looks_again_at_a_station_that_picked_nothing(network, tmp_path):
    words = network / "records.mseed", "--inventory", network / "stations.xml", "--out", tmp_path
    (tmp_path / "deaf.cfg").write_text("module.trunk.XX.GEN1.minScore = 1\n")
    assert main(["run", *map(str, words), "--config-file", str(tmp_path / "deaf.cfg")]) == 0
    document = Document.from_file(str(tmp_path / "catalog.xml"))
    own = [each for each in document.picks() if each.stream.station == "GEN1"]
    assert sorted(each.id.rpartition("/")[2] for each in own) == ["P-guided"] * 2 + ["S-guided"] * 2
    assert all(each.backazimuth_deg for each in picks_in(own)) and len(document.picks()) == 32
    assert [len(origin.arrivals) for origin in document.origins()] == [16, 16]

"""A real sequence gives the same events live as on files."""

import csv
import time

import pytest

from benchmarks.datasets import DATA, SEQUENCES
from scmodules.formats.waveforms.archive import Archive
from scmodules.review.evaluation.matching import closest_pairs
from scmodules.times import SECOND, parse_time
from scmodules.tools.main import main
from tests import helpers
from tests.live.scene import RIDGECREST_M4, Scene
from tests.live.system import SCEVENT
from tests.live.test_chain import records_of, start_on
from tests.live.waiting import wait_until

MESETAS = DATA / SEQUENCES[0]
PREFERRED = (
    "SELECT time_value FROM Event JOIN PublicObject ON publicID = preferredOriginID "
    "JOIN Origin ON Origin._oid = PublicObject._oid"
)
SPEED = 60
"""Seconds of records a second. So most events get their picks over several of scazloc's rounds."""


@pytest.mark.long
@helpers.needs_data
def test_mesetas_ends_with_the_events_of_a_run(system, seedlink, tmp_path):
    waveforms, inventory, out = MESETAS / "waveforms", MESETAS / "stations.xml", tmp_path / "run"
    assert main(["run", str(waveforms), "--inventory", str(inventory), "--out", str(out)]) == 0
    with (out / "events.csv").open() as file:
        on_files_ns = [parse_time(row["time"]) for row in csv.DictReader(file)]

    scene = Scene(waveforms, inventory, sorted(Archive([str(waveforms)]).sensors), RIDGECREST_M4)
    system.set_up(scene, {"*": ["scphasepick", "scpolar"]})
    system.configure("scevent", SCEVENT | {"eventIDPattern": "%p%Y%06c"})
    system.start("scevent", "Connection to")
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    records = sorted(records_of(scene), key=lambda record: record.end_ns)
    for start_ns in range(records[0].end_ns, records[-1].end_ns + 1, SPEED * SECOND):
        seedlink.publish([record for record in records if 0 <= record.end_ns - start_ns < SPEED * SECOND])
        time.sleep(1)

    def live_ns():
        return [parse_time(str(text)) + SECOND // 2 for (text,) in system.query(PREFERRED)]

    wait_until(lambda: max(live_ns(), default=0) > sorted(on_files_ns)[-2] - 3 * SECOND, "the last events")
    system.seiscomp("stop", "scphasepick", "scpolar", "scazloc")
    both = len(closest_pairs(on_files_ns, live_ns(), 3 * SECOND))
    print(f"{len(on_files_ns)} events on files, {len(live_ns())} live, {both} in both")
    assert len(on_files_ns) > 60 and both >= 0.95 * max(len(on_files_ns), len(live_ns()))
    assert system.count("Comment", "id = 'probability'") == system.count("Origin")
    assert system.count("Arrival", "takeOffAngle IS NULL") == 0

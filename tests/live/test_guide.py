"""The commands of docs/operating.md, read from that page and run as they stand."""

import os
import shutil
import signal
import time

import pytest

from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.times import SECOND
from tests import helpers
from tests.live.manual import Operator, blocks_of
from tests.live.waiting import is_listening, wait_until

pytestmark = pytest.mark.long


def test_from_pip_install_to_events_with_magnitudes_and_back(system, generated, seedlink):
    def play(start_s, end_s):
        seedlink.publish([each for each in records if start_s <= (each.start_ns - start_ns) / SECOND < end_s])

    def wait_for_starts(count):
        names = "scphasepick", "scpolar", "scazloc"
        wait_until(lambda: all(system.log(name).count("is processing") >= count for name in names), "our modules")
        wait_until(lambda: len(seedlink.sessions) >= 2 and is_listening(system.port), "their streams")

    # A centre that runs scautopick, scautoloc, scamp and scevent with their defaults.
    system.configure("global", {"recordstream": seedlink.url})
    system.import_inventory(generated.inventory)
    system.bind(generated.sensors, {"*": ["scautopick"]})
    system.seiscomp("enable", "scautopick", "scautoloc", "scamp", "scevent")
    system.start_master()
    shutil.copy(generated.inventory, system.folder / "stations.xml")
    for record in synthetic.small_network()[2]:
        stream = record.stream
        path = system.folder / f"sds/2024/XX/{stream.station}/{stream.channel}.D/{stream}.D.2024.061"
        path.parent.mkdir(parents=True)
        write_records(path, [record])

    operator = Operator(system)
    operator.type(*blocks_of("Install"))
    binding, update = blocks_of("Bind stations")
    for path in system.root.glob("etc/key/station_*"):
        path.write_text(binding + "scautopick\n")
    operator.type(update)
    wait_until(lambda: system.count("Setup") == 32 and system.count("Stream") == 24, "the set-up")

    live, on_files = blocks_of("Try it beside scautopick")
    trial = operator.start(live)
    try:
        wait_until(lambda: "is processing" in operator.sees(), "the trial")
        start_ns = round(time.time_ns(), -9) - 20 * SECOND
        records = helpers.cut(synthetic.small_network(start_ns)[2], 100)
        play(0, 60)
        wait_until(lambda: operator.sees().count("/Amax") == 8, "the trial's picks")
    finally:
        os.killpg(trial.pid, signal.SIGINT)
    wait_until(lambda: operator.sees().count("s of data") == 8, "the trial's end")
    operator.type(on_files)
    assert "MLv" in (system.folder / "trial/report.html").read_text() and not system.count("Pick")

    seedlink.hang_up()
    assert "No problems found." in operator.type(*blocks_of("Go live"))
    wait_for_starts(1)
    for name in ("scautoloc", "scmag", "scevent"):
        wait_until(lambda name=name: "Connection to" in system.log(name), name)
    play(60, 150)
    wait_until(lambda: system.count("Event", "preferredMagnitudeID <> ''"), "an event with a magnitude")
    assert not (system.root / "etc/scautoloc.cfg").exists()

    upgraded = operator.type(*blocks_of("Upgrade"))
    assert "No problems found." in upgraded and "was changed" not in upgraded
    wait_until(lambda: "resuming from" in system.log("scphasepick"), "the restart")

    operator.type(*blocks_of("Remove"))
    assert system.is_running("scautopick") and "scphasepick" not in system.seiscomp("status", check=False).stdout

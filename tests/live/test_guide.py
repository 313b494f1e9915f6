"""The commands of docs/operating.md, read from that page and run as they stand."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.times import SECOND
from tests import helpers
from tests.live.waiting import is_listening, wait_until

CLONE = Path(__file__).parents[2]
pytestmark = pytest.mark.long


def blocks_of(title):
    [section] = [text for text in (CLONE / "docs/operating.md").read_text().split("\n## ") if f". {title}\n" in text]
    return re.findall(r"```\w*\n(.*?)```", section, re.DOTALL)


class Operator:
    """A shell in which only the guide's example paths are replaced."""

    def __init__(self, system):
        self._folder = system.folder
        self._env = {**system.env, "HOME": str(system.folder), "SEISCOMP_ROOT": str(system.root)}
        self._env["XDG_CONFIG_HOME"] = os.environ.get("XDG_CONFIG_HOME", str(Path.home() / ".config"))  # for pip
        self._prelude = 'seiscomp() { command seiscomp --asroot "$@"; }\n'
        leave_out = shutil.ignore_patterns(".*", "build", "demo-out", "*.egg-info", "__pycache__")
        shutil.copytree(CLONE, system.folder / "clone", ignore=leave_out)

    def start(self, block):
        for example, name in (("/path/to/scmodules", "clone"), ("/data/archive", "sds")):
            block = block.replace(example, shlex.quote(str(self._folder / name)))
        script = self._prelude + block
        self._prelude += "".join(re.findall(r"^\. .*\n", block, re.MULTILINE))  # the environment stays active
        with (self._folder / "terminal").open("w") as terminal:
            return subprocess.Popen(
                ["bash", "-ec", script], env=self._env, cwd=self._folder, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=terminal, stderr=terminal,
            )  # fmt: skip

    def type(self, block):
        assert self.start(block).wait(900) == 0, self.sees()[-3000:]
        return self.sees()

    def sees(self):
        return (self._folder / "terminal").read_text()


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

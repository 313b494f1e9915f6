"""A throwaway SeisComP root with its own loopback port, database and configuration."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from scmodules.tools import compatibility
from scmodules.tools.main import main as scmodules
from tests.live.databases import SQLite
from tests.live.waiting import free_port, is_listening, wait_until

OURS = ("scphasepick", "scpolar", "scazloc", "scimpulse")
THEIRS = ("kernel", "trunk", "scinv", "scmaster", "scalert", "scamp", "scautoloc", "scautopick", "scevent", "scmag")
SCEVENT = {
    "eventAssociation.minimumDefiningPhases": 2,
    "eventAssociation.minimumMatchingArrivals": 2,
    "eventAssociation.maximumTimeSpan": 3,
}
"""The least with which scevent makes events of scazloc's origins."""


class System:
    def __init__(self, installation, folder, database=None):
        self.folder, self.root, self.port = folder, folder / "root", free_port()
        self.database = database or SQLite(installation, folder)
        self._children = []
        self._link(installation)
        local = folder / "local"
        local.mkdir()
        self.env = {**compatibility.environment(self.root), "SEISCOMP_LOCAL_CONFIG": str(local)}
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)  # each start would compile the bindings anew
        store = "queues.production.processors.messages.dbstore"
        self.configure(
            "scmaster",
            {
                "interface.bind": f"127.0.0.1:{self.port}",
                "queues": "production",
                f"{store}.driver": self.database.driver,
                f"{store}.read": self.database.source,
                f"{store}.write": self.database.source,
            },
        )
        self.configure(
            "global",
            {
                "core.plugins": f"db{self.database.driver}",
                "connection.server": f"127.0.0.1:{self.port}/production",
                "recordstream": f"file://{folder}/no-records",
                "agencyID": "TEST",
            },
        )
        self.configure("kernel", {"messaging.enable": "true", "messaging.bind": f"127.0.0.1:{self.port}"})

    def _link(self, installation):
        """Programs, libraries and descriptions are the installation's. Nothing of its configuration is."""
        for name in ("bin", "share", "etc/init", "etc/defaults", "etc/descriptions", "etc/key", "etc/inventory"):
            (self.root / name).mkdir(parents=True)
        (self.root / "lib").symlink_to(installation / "lib")
        for name in ("bin", "share", "etc/defaults", "etc/descriptions"):
            for source in (installation / name).iterdir():
                if source.name.startswith("seiscomp") and name == "bin":
                    shutil.copy(source, self.root / name)  # these find their root by their own path
                elif source.stem not in (*OURS, "scmodules", "aliases") and not source.is_symlink():
                    (self.root / name / source.name).symlink_to(source)
        for name in THEIRS:
            shutil.copy(installation / "etc/init" / f"{name}.py", self.root / "etc/init")

    def configure(self, name, values):
        with (self.root / "etc" / f"{name}.cfg").open("a") as file:
            file.writelines(f"{key} = {value}\n" for key, value in values.items())

    def install(self):
        assert scmodules(["install", "--root", str(self.root)]) == 0
        return self

    def run(self, *command, check=True, stdin=None):
        done = subprocess.run(
            [str(word) for word in command], env=self.env, cwd=self.folder, input=stdin, capture_output=True, text=True,
            timeout=180,
        )  # fmt: skip
        assert not check or done.returncode == 0, f"{command}: {done.stdout[-2000:]}{done.stderr[-2000:]}"
        return done

    def spawn(self, *command, stdin=None):
        self._children.append(subprocess.Popen(list(map(str, command)), env=self.env, cwd=self.folder, stdin=stdin))
        return self._children[-1]

    def seiscomp(self, *words, check=True):
        return self.run(self.root / "bin/seiscomp", "--asroot", *words, check=check)

    def python(self, script, *arguments):
        """Run a script with the real bindings, which must stay out of the tests' own process."""
        return self.run(sys.executable, "-c", script, *arguments).stdout

    def bind(self, sensors, modules, profiles=None):
        """`modules` maps a station's code, or "*", to lines such as `scphasepick:profile`."""
        key = self.root / "etc/key"
        for name, values in (profiles or {}).items():
            module, profile = name.split(":")
            (key / module).mkdir(exist_ok=True)
            (key / module / f"profile_{profile}").write_text("".join(f"{k} = {v}\n" for k, v in values.items()))
        (key / "global").mkdir(exist_ok=True)
        for sensor in sensors:
            stream = sensor.channel + sensor.location
            location = f"detecLocid = {sensor.location}\n" if sensor.location else ""
            (key / f"global/profile_{stream}").write_text(f"detecStream = {sensor.channel}\n{location}")
            lines = [f"global:{stream}", *modules.get(sensor.station, modules["*"])]
            (key / f"station_{sensor.network}_{sensor.station}").write_text("\n".join(lines) + "\n")

    def import_inventory(self, stationxml):
        self.run("fdsnxml2inv", stationxml, self.root / "etc/inventory/stations.xml")

    def start_master(self):
        self.seiscomp("start", "scmaster")
        wait_until(lambda: is_listening(self.port), "scmaster")

    def doctor(self, *words):
        return self.run(Path(sys.executable).with_name("scmodules"), "doctor", "--root", self.root, *words, check=False)

    def enable_and_fix(self, *names):
        """With the settings that the doctor gives those modules."""
        self.seiscomp("enable", *names)
        assert "scmodules doctor --fix" not in self.doctor("--fix").stdout
        if self.is_running("scmaster"):
            self.seiscomp("stop", "scmaster")
            self.start_master()

    def set_up(self, scene, modules, profiles=None):
        self.install()
        self.import_inventory(scene.inventory)
        self.bind(scene.sensors, modules, profiles)
        self.start_master()
        self.seiscomp("update-config", "inventory", "trunk")
        # That returns before scmaster has stored it all.
        setups = sum(len(path.read_text().split()) for path in self.root.glob("etc/key/station_*"))
        streams = (self.root / "etc/inventory/stations.xml").read_text().count("<stream ")
        wait_until(lambda: self.count("Setup") == setups and self.count("Stream") == streams, "the set-up")

    def start(self, name, ready):
        """Through `seiscomp start`, until its log has that text."""
        seen = self.log(name).count(ready)
        self.seiscomp("start", name)
        wait_until(lambda: self.log(name).count(ready) > seen, f"{name} to log {ready!r}")

    def dispatch(self, scml, operation="add"):
        """Send objects as another module would."""
        (self.folder / "dispatch.xml").write_text(scml)
        self.run("scdispatch", "-i", "dispatch.xml", "-O", operation)

    def eavesdrop(self):
        """From now on, `heard` has what goes over the bus."""
        self.spawn(sys.executable, Path(__file__).with_name("eavesdrop.py"), "heard")
        wait_until((self.folder / "heard").exists, "the eavesdropper")

    def heard(self):
        """The time, kind and ID of each object."""
        lines = (line.split() for line in (self.folder / "heard").read_text().split("\n")[:-1])
        return [(int(time_ns), kind, public_id) for time_ns, kind, public_id in lines]

    def start_ours(self, *names):
        seen = {name: self.log(name).count("is processing") for name in names}
        self.seiscomp("start", *names)
        wait_until(lambda: all(self.log(name).count("is processing") > seen[name] for name in names), names)

    def is_ready(self, name):
        """Whether the latest start of one of our modules is complete."""
        return "is processing" in self.log(name).rpartition("Connection to")[2]

    def wait_until_still(self, quiet_s=15):
        def is_still():
            before = self.count("Object")
            time.sleep(quiet_s)
            return self.count("Object") == before

        wait_until(is_still, "the last products", 300)

    def pid(self, name):
        return int((self.root / "var/run" / f"{name}.pid").read_text())

    def kill(self, *names):
        for name in names:
            os.kill(self.pid(name), signal.SIGKILL)
        wait_until(lambda: not any(map(self.is_running, names)), "the kill")

    def ids(self, table):
        """In the order in which they were stored."""
        return [
            name for (name,) in self.query(f"SELECT publicID FROM {table} JOIN PublicObject USING (_oid) ORDER BY _oid")
        ]

    def is_running(self, name):
        return self.run("trylock", self.root / "var/run" / f"{name}.pid", check=False).returncode != 0

    def log(self, name):
        path = self.folder / "local/log" / f"{name}.log"
        return path.read_text() if path.exists() else ""

    def query(self, sql):
        return self.database.query(sql)

    def count(self, table, where="1 = 1"):
        return self.query(f"SELECT count(*) FROM {table} WHERE {where}")[0][0]

    def close(self):
        for child in self._children:
            child.kill()
            child.wait()
        self.seiscomp("stop", check=False)

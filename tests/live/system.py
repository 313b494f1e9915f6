"""A throwaway SeisComP root with its own loopback port, SQLite file and configuration."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from scmodules.tools import compatibility
from scmodules.tools.main import main as scmodules

OURS = ("scphasepick", "scpolar", "scazloc", "scimpulse")
THEIRS = ("kernel", "trunk", "scinv", "scmaster", "scautoloc", "scautopick", "scevent", "scmag")
SCEVENT = {
    "eventAssociation.minimumDefiningPhases": 2,
    "eventAssociation.minimumMatchingArrivals": 2,
    "eventAssociation.maximumTimeSpan": 3,
}
"""As docs/scazloc.md gives them."""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


class System:
    def __init__(self, installation, folder):
        self.folder, self.root, self.port = folder, folder / "root", free_port()
        self.database = folder / "seiscomp.db"
        self._children = []
        self._link(installation)
        local = folder / "local"
        local.mkdir()
        self.env = {**compatibility.environment(self.root), "SEISCOMP_LOCAL_CONFIG": str(local)}
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)  # each start would compile the bindings anew
        with closing(sqlite3.connect(self.database)) as database:
            database.executescript("PRAGMA synchronous=OFF;" + (installation / "share/db/sqlite3.sql").read_text())
            database.execute("PRAGMA journal_mode=WAL")  # so that a test's reading never blocks scmaster's writing
        store = "queues.production.processors.messages.dbstore"
        self.configure(
            "scmaster",
            {
                "interface.bind": f"127.0.0.1:{self.port}",
                "queues": "production",
                f"{store}.driver": "sqlite3",
                f"{store}.read": self.database,
                f"{store}.write": self.database,
            },
        )
        self.configure(
            "global",
            {
                "core.plugins": "dbsqlite3",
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
            (key / f"global/profile_{sensor.channel}").write_text(f"detecStream = {sensor.channel}\n")
            lines = [f"global:{sensor.channel}", *modules.get(sensor.station, modules["*"])]
            (key / f"station_{sensor.network}_{sensor.station}").write_text("\n".join(lines) + "\n")

    def import_inventory(self, stationxml):
        self.run("fdsnxml2inv", stationxml, self.root / "etc/inventory/stations.xml")

    def start_master(self):
        self.seiscomp("start", "scmaster")
        wait_until(self._listening, "scmaster")

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def set_up(self, scene, modules, profiles=None):
        self.install()
        self.import_inventory(scene.inventory)
        self.bind(scene.sensors, modules, profiles)
        self.start_master()
        self.seiscomp("update-config", "inventory", "trunk")
        # That returns before scmaster has stored it all.
        setups = sum(len(path.read_text().split()) for path in self.root.glob("etc/key/station_*"))
        wait_until(
            lambda: self.count("Setup") == setups and self.count("Stream") >= 3 * len(scene.sensors), "the set-up"
        )

    def start(self, name, ready):
        """Through `seiscomp start`, until its log has that text."""
        seen = self.log(name).count(ready)
        self.seiscomp("start", name)
        wait_until(lambda: self.log(name).count(ready) > seen, f"{name} to log {ready!r}")

    def dispatch(self, scml):
        """Send objects as another module would."""
        (self.folder / "dispatch.xml").write_text(scml)
        self.run("scdispatch", "-i", "dispatch.xml", "-O", "add")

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
        with closing(sqlite3.connect(self.database, timeout=30)) as database:
            return database.execute(sql).fetchall()

    def count(self, table, where="1"):
        return self.query(f"SELECT count(*) FROM {table} WHERE {where}")[0][0]

    def close(self):
        for child in self._children:
            child.kill()
            child.wait()
        self.seiscomp("stop", check=False)

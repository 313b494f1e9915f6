"""Tests against a real SeisComP: the one in SEISCOMP_ROOT or ~/seiscomp, whose programs alone are used."""

import os
from pathlib import Path

import pytest

from scmodules.tools import compatibility
from tests.live.databases import MariaDB, PostgreSQL
from tests.live.scene import Scene
from tests.live.seedlink import SeedLink
from tests.live.system import System


@pytest.fixture(scope="session")
def installation():
    root = Path(os.environ.get("SEISCOMP_ROOT") or Path.home() / "seiscomp")
    if not (root / "bin" / "scmaster").exists():
        pytest.skip(f"no SeisComP in {root}; set SEISCOMP_ROOT")
    if not list(root.glob("share/plugins/**/dbsqlite3.so")):
        pytest.skip(f"the SeisComP in {root} has no SQLite plugin")
    if objection := compatibility.objection(root):
        pytest.skip(objection)
    return root


@pytest.fixture
def system(installation, tmp_path, request):
    """On SQLite, unless the test is marked `on_each_database`."""
    kind = getattr(request, "param", "sqlite")
    system = System(installation, tmp_path, None if kind == "sqlite" else request.getfixturevalue(kind).create())
    yield system
    system.close()
    crashed = [path for path in tmp_path.glob("local/log/*.log") if "internal error" in system.log(path.stem)]
    if crashed and not request.node.get_closest_marker("causes_internal_error"):
        pytest.fail(f"an internal error was logged:\n{system.log(crashed[0].stem)}", pytrace=False)


@pytest.fixture(scope="session")
def mariadb(installation):
    with MariaDB(installation) as server:
        yield server


@pytest.fixture(scope="session")
def postgresql(installation):
    with PostgreSQL(installation) as server:
        yield server


@pytest.fixture(scope="session")
def scene(installation, tmp_path_factory):
    return Scene.make(tmp_path_factory.mktemp("scene"))


@pytest.fixture(scope="session")
def generated(installation, tmp_path_factory):
    return Scene.make(tmp_path_factory.mktemp("generated"), generated=True)


@pytest.fixture
def seedlink():
    with SeedLink() as server:
        yield server

"""A module that the hosts have never heard of runs by its declaration alone."""

import re
from pathlib import Path

import pytest

from scmodules import hosts
from scmodules.formats import xml
from scmodules.formats.catalogues.scml import Document
from scmodules.hosts import launch
from scmodules.model import Note
from scmodules.modules import MODULES, STAGES
from scmodules.modules.base import Data, Module, Stage
from scmodules.processors.base import Processor
from scmodules.settings.base import ModuleSettings, Settings, parameter
from scmodules.tools.main import main


class CountSettings(ModuleSettings):
    comment_id: str = parameter("commentID", "arrivals", "The ID of the comment.")


class CountProcessor(Processor):
    def __init__(self, setup):
        self._comment_id = setup.settings.comment_id
        self.sensor_counters = {}

    def add_origin(self, origin):
        return [Note(origin.id, True, ((self._comment_id, str(len(origin.arrivals))),), origin.creation_ns)]


class ScCount(Module):
    processor_class = CountProcessor

    def settings(self):
        return CountSettings, Settings


SCCOUNT = ScCount("sccount", "Counts arrivals.", "", "", needs=Data.ORIGINS, consumes=Data(0), produces=Data.NOTES)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MODULES, SCCOUNT.name, SCCOUNT)
    stage = Stage("counts", "counting", (SCCOUNT,), origins_from="origins")
    monkeypatch.setattr("scmodules.hosts.files.batch.run.STAGES", (*STAGES, stage))


def counts_in(path):
    comments = (
        each for node in Document.from_file(str(path)).objects("origin") for each in xml.children(node, "comment")
    )
    return [xml.text(each, "text") for each in comments if xml.text(each, "id") == "n"]


def test_it_runs_as_a_stage(network, tmp_path):
    words = "run", network / "records.mseed", "--inventory", network / "stations.xml", "--out", tmp_path
    assert main([*map(str, words), "--sccount.commentID=n"]) == 0
    assert counts_in(tmp_path / "catalog.xml") == ["16", "16"]


def test_it_runs_on_a_file(network, results, tmp_path, capsys):
    words = "sccount", "--ep", results / "catalog.xml", "--inventory-db", network / "stations.xml", "--commentID=n"
    assert launch.main("sccount", list(map(str, words))) == 0
    (tmp_path / "out.xml").write_text(capsys.readouterr().out)
    assert counts_in(tmp_path / "out.xml") == ["16", "16"]


def test_no_host_takes_a_module_out_of_the_list_by_name():
    """The import contract cannot see that. Only the commands' entry points, in `launch`, name the modules."""
    names = "|".join(MODULES)
    naming = re.compile(rf"\b({names.upper()})\b|[\"']({names})[\"']")
    files = Path(hosts.__file__).parent.rglob("*.py")
    assert [path.name for path in files if naming.search(path.read_text())] == ["launch.py"]

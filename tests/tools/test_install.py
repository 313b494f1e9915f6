"""The file handling of `scmodules install`. tests/live has it against a real SeisComP."""

import subprocess

import pytest

from scmodules import __version__
from scmodules.errors import InputError
from scmodules.tools import compatibility
from scmodules.tools.install import install, uninstall


def test_the_launcher_runs_under_an_aliass_name(tmp_path):
    install(tmp_path)
    (tmp_path / "bin/mine").symlink_to("scphasepick")
    assert subprocess.check_output([tmp_path / "bin/mine", "--version"], text=True) == f"scphasepick {__version__}\n"
    assert subprocess.check_output([tmp_path / "bin/mine", "--help"], text=True).startswith("usage: mine")


def test_an_edited_file_outlives_both_install_and_undo(tmp_path, caplog):
    install(tmp_path)
    (edited := tmp_path / "etc/defaults/scphasepick.cfg").write_text("minScore = 0.9")
    install(tmp_path)
    uninstall(tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [edited]
    assert edited.read_text() == "minScore = 0.9" and caplog.text.count("has been edited") == 2


def test_a_strangers_file_stops_the_install_before_any_change(tmp_path):
    (tmp_path / "etc/init").mkdir(parents=True)
    (tmp_path / "etc/init/scphasepick.py").write_text("theirs")
    with pytest.raises(InputError, match="is not ours"):
        install(tmp_path)
    assert not (tmp_path / "bin").exists()


def test_another_python_is_named(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/seiscomp-python").write_text("#!/bin/sh\necho 3.6\n")
    (tmp_path / "bin/seiscomp-python").chmod(0o755)
    assert "built for Python 3.6" in compatibility.objection(tmp_path)

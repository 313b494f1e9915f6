import gc
import logging
import os

import pytest

from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.tools.demo import write_stationxml
from scmodules.tools.main import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000, 20, 100)  # as each command does


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def isolated(monkeypatch):
    """No test reads the user's SeisComP configuration, or inherits another's logging."""
    monkeypatch.delenv("SEISCOMP_ROOT", raising=False)
    yield
    logging.getLogger("scmodules").handlers.clear()
    logging.getLogger("scmodules").setLevel(logging.NOTSET)


class InternalErrors(logging.Handler):
    """The tracebacks that were logged. Only an internal error has one."""

    def __init__(self):
        super().__init__()
        self.texts = []

    def emit(self, record):
        if record.exc_info or "internal error" in record.getMessage():
            self.texts.append(self.format(record))


@pytest.fixture(autouse=True)
def no_internal_error(request):
    """A host that goes on after a crash must not make a test pass that expects nothing to be sent."""
    handler = InternalErrors()
    logging.getLogger().addHandler(handler)
    yield
    logging.getLogger().removeHandler(handler)
    if handler.texts and not request.node.get_closest_marker("causes_internal_error"):
        pytest.fail(f"an internal error was logged:\n{handler.texts[0]}", pytrace=False)


@pytest.fixture
def debug_log(caplog):
    """The log, with the reasons that `--debug` shows."""
    caplog.set_level(logging.DEBUG, "scmodules")
    return caplog


@pytest.fixture
def no_report(monkeypatch):
    """`scmodules run` leaves its report empty, which takes half the time on a small network."""
    monkeypatch.setattr("scmodules.tools.run.report", lambda *_: b"")


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    """A folder with the generated network's records.mseed and stations.xml."""
    folder = tmp_path_factory.mktemp("network")
    sensors, _, records = synthetic.small_network()
    write_records(folder / "records.mseed", records)
    write_stationxml(folder / "stations.xml", sensors)
    return folder


@pytest.fixture(scope="session")
def results(network, tmp_path_factory):
    """What `scmodules run` makes of the network."""
    out = tmp_path_factory.mktemp("results")
    assert (
        main(["run", str(network / "records.mseed"), "--inventory", str(network / "stations.xml"), "--out", str(out)])
        == 0
    )
    return out

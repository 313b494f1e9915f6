"""Against a server on loopback that answers as the FDSN's specification says."""

import io
import threading
from fnmatch import fnmatch
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import obspy
import pytest

from scmodules.formats import fdsn
from scmodules.tools.main import main

SPAN = "--start-time", "2024-03-01T12:00:00", "--end-time", "2024-03-01T12:02:00"


class Centre(ThreadingHTTPServer):
    def __init__(self, network, results):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.files = {"station": network / "stations.xml", "event": results / "catalog.quakeml"}
        self.stream = obspy.read(network / "records.mseed")
        self.requests = []
        self.troubles = {}
        """By station, what its next requests get: a status, or None for a connection that drops half-way."""
        self.longest_s = 3600


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        centre, parts = self.server, urlsplit(self.path)
        service, query = parts.path.split("/")[2], dict(parse_qsl(parts.query))
        centre.requests.append((service, query))
        status, content = self._records(query) if service == "dataselect" else (200, centre.files[service].read_bytes())
        self.send_response(status or 200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content if status else content[:1000])

    def _records(self, query):
        start, end = (obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime"))
        status = (self.server.troubles.get(query["station"]) or [200]).pop(0)
        if end - start > self.server.longest_s:
            return 413, b"Error 413: too much"
        if status not in (200, None):
            return status, b"" if status == 204 else f"Error {status}".encode()
        chosen = [
            e
            for e in self.server.stream
            if e.stats.station == query["station"] and fnmatch(e.stats.channel, query["channel"])
        ]
        obspy.Stream(chosen).slice(start, end).write(content := io.BytesIO(), "MSEED")
        return status, content.getvalue()

    def log_message(self, *_):
        pass


@pytest.fixture
def centre(network, results, monkeypatch):
    monkeypatch.setattr(fdsn, "PAUSES_S", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Centre(network, results) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def run(centre, out, choice=""):
    assert main(["run", centre.url + choice, "--inventory", centre.url, *SPAN, "--out", str(out)]) == 0
    return (out / "events.csv").read_text()


def test_a_run_outlasts_a_busy_server_a_limit_and_a_dropped_connection_and_fetches_once(centre, results, tmp_path):
    centre.longest_s, centre.troubles = 50, {"GEN1": [200, 200, 429, 503], "GEN2": [200, 200, None]}
    assert run(centre, tmp_path) == (results / "events.csv").read_text()
    centre.requests.clear()
    run(centre, tmp_path)
    assert [service for service, _ in centre.requests] == ["station"]


def test_a_station_that_is_missing_or_keeps_failing_is_named_and_passed_over(centre, tmp_path, capsys):
    centre.troubles = {"GEN1": [204], "GEN2": [500] * 4, "GEN3": [403]}
    events = run(centre, tmp_path, "?station=GEN1,GEN2,GEN3,GEN4,GEN5,GEN6,GEN7").splitlines()[1:]
    assert [line.split(",")[5] for line in events] == ["4", "4"]
    said = capsys.readouterr().err
    assert f"XX.GEN1..HH: {centre.url} has no records of it" in said
    assert all(f"XX.{code}..HH: its records from here on are passed over" in said for code in ("GEN2", "GEN3"))
    assert sum(query.get("station") == "GEN3" for _, query in centre.requests) == 1


def test_a_catalogue_is_asked_for_with_its_picks(centre, results, capsys):
    source = f"{centre.url}/fdsnws/event/1/query?start=2024-03-01&end=2024-03-02&minmagnitude=1"
    assert main(["evaluate", str(results / "catalog.xml"), "--catalog", source]) == 0
    [(_, query)] = centre.requests
    assert (query["includearrivals"], query["minmagnitude"]) == ("true", "1.0")
    assert "Events: 2 found, 0 missed and 0 extra." in capsys.readouterr().out


def test_records_need_a_span(centre, tmp_path, capsys):
    assert main(["run", centre.url, "--out", str(tmp_path)]) == 2
    assert "need --start-time and --end-time" in capsys.readouterr().err

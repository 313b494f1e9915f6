"""Each parser, on sound files that have been spoilt at random, gives a result or an error meant for the operator.

Set SCMODULES_FUZZ to a number of rounds for a longer run.
"""

import gzip
import io
import os
import random
import re
from contextlib import suppress

import obspy
import pytest

from scmodules.errors import ScmodulesError
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.bindings import read_bindings
from scmodules.formats.metadata.cfg import read_module_files
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.metadata.keys import read_keys
from scmodules.formats.stored.models import SHIPPED, read_model
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import encode
from scmodules.formats.waveforms.sound import Sound
from scmodules.hosts.state_store import StateStore
from scmodules.methods.fingerprints import encoding
from scmodules.modules import SCPOLAR
from scmodules.processors.base import Assignment
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.times import NEVER, parse_time
from tests.formats.test_as_brought import trace
from tests.formats.waveforms.test_other_formats import tarred, zipped
from tests.formats.waveforms.test_sound import SAMPLES, harp
from tests.helpers import motion, records_of, sensors_of

ROUNDS = int(os.environ.get("SCMODULES_FUZZ", "150"))
WORDS = [
    b"",
    b"nan",
    b"-1",
    b"1e999",
    b"9" * 30,
    b"null",
    b"[]",
    b"{}",
    b'"',
    b"\\",
    b"${",
    b"\xff",
    b"\0",
    b"0000",
    b"99",
]
RECORDS = records_of(motion(duration_s=8).astype("int32"))
CFG = b'a = 1, "b c" \\\n  x\nb {\n c = ${a} # e\n}\ndel a\ninclude other.cfg\n'
BINDINGS = (
    b'<seiscomp><Config><parameterSet publicID="a"><baseID>a</baseID><parameter><name>n</name><value>v</value>'
    b'</parameter></parameterSet><module name="trunk"><station networkCode="XX" stationCode="ONE">'
    b'<setup name="scpolar"><parameterSetID>a</parameterSetID></setup></station></module></Config></seiscomp>'
)
STATE = (
    b'{"format": "scpolar-state", "version": 1, "state": {"sensors": {"XX.ONE..HH": {"mounting": "m", "residuals": ['
    + b", ".join(b"[%d, 10, 20, 5]" % second for second in range(7))
    + b"]}}}}"
)


def spoil(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice((1, 1, 2, 5))):
        at, kind = rng.randrange(len(content) + 1), rng.randrange(5)
        if kind < 2 and (token := re.compile(rb"[\w.+-]+").search(content, at)):
            content[token.start() : token.end()] = rng.choice(WORDS)
        elif kind == 2:
            content[at : at + rng.randrange(40)] = b""
        else:
            at = at // 512 * 512 + rng.randrange(64) if kind == 3 else at  # in a record's header
            content[at : at + 1] = rng.randbytes(1)
    return bytes(content)


def read_records(path):
    archive = Archive([str(path)])
    return [(archive.read(sensor, -NEVER, NEVER), archive.days(sensor)) for sensor in archive.sensors]


def read_events(path):
    document = Document.from_file(str(path))
    return document.picks(), document.origins(), document.to_bytes(), read_catalog(str(path), True)


def read_state(path):
    job = Assignment(sensors_of(RECORDS)[0], PolarStation())
    return StateStore(SCPOLAR, "scpolar", PolarModule(orientation_file=str(path)), [job]).processor.summary_lines()


def read_text(parse):
    def read(path):
        with suppress(ValueError):
            parse(path.read_text(errors="replace"))

    return read


def read_sound(path):
    (named := path.with_name("20240301_120000.wav")).write_bytes(path.read_bytes())
    sound = Sound([str(named)], None, RECORDS[0].stream)
    return [sound.read(each, at, at + sound.slice_ns) for each in sound.sensors[:2] for at in sound.slices(each)[:3]]


def read_sensitivities(path):
    (named := path.with_name("20240301_120000.wav")).write_bytes(harp([0], SAMPLES[:10]))
    Sound([str(named)], None, RECORDS[0].stream).calibrate(str(path))


def sac_file(*_):
    trace("f4").slice(endtime=obspy.UTCDateTime(ns=RECORDS[0].start_ns) + 1).write(out := io.BytesIO(), "SAC")
    return out.getvalue()


STATIONS = (
    b"#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|Scale|ScaleUnits|StartTime\n"
    b"XX|A||HHZ|46.5|8.25|1200|100|0|-90|6e8|M/S|2020-01-01T00:00:00\nXX|B|--|Z|46,5|8|0|0||||m|1.2.2020 3:04\n"
)
PHASES = b"PUBLIC_ID a\nA ? HHZ i P U 20240301 1200 32.3330 GAU 1.2e-02 -1 -1 -1\nB ? ? ? S ? 20240301 1200 4 GAU 0\n"

CASES = {
    "SAC": (sac_file, read_records),
    "zip": (lambda *_: zipped(b"".join(encode(RECORDS[0]))), read_records),
    "tar": (lambda *_: gzip.decompress(tarred(b"".join(encode(RECORDS[0]))))[:2048], read_records),
    "HARP": (lambda *_: harp([0, 600], SAMPLES[:200]), read_sound),
    "sensitivities": (lambda *_: b"Hz;dB\n10;-180,5\n100;-170\n", read_sensitivities),
    "stations' table": (lambda *_: STATIONS, lambda path: read_inventory(str(path))),
    "picks' table": (lambda _, results: (results / "picks.csv").read_bytes()[:900], read_events),
    "NonLinLoc": (lambda *_: PHASES, read_events),
    "miniSEED 2": (lambda *_: b"".join(packed for record in RECORDS for packed in encode(record)), read_records),
    "miniSEED 3": (lambda *_: b"".join(packed for record in RECORDS for packed in encode(record, 3)), read_records),
    "StationXML": (lambda network, _: (network / "stations.xml").read_bytes(), lambda path: read_inventory(str(path))),
    "SCML": (lambda _, results: (results / "catalog.xml").read_bytes(), read_events),
    "QuakeML": (
        lambda _, results: (results / "catalog.quakeml").read_bytes(),
        lambda path: read_catalog(str(path), True),
    ),
    "bindings": (lambda *_: BINDINGS, lambda path: read_bindings(str(path), "scpolar")),
    "cfg": (lambda *_: CFG, lambda path: SCPOLAR.configure(read_module_files("", str(path)))),
    "key": (lambda *_: b"# remark\nglobal:HH\nscpolar\n", lambda path: read_keys(path.parent)),
    "state": (lambda *_: STATE, read_state),
    "model": (lambda *_: SHIPPED.read_bytes(), read_model),
    "time": (lambda *_: b"2024-01-31T12:00:00.123+01:00", read_text(parse_time)),
    "fingerprint": (
        lambda _, results: re.search(rb"nafass1:[^<]*", (results / "catalog.xml").read_bytes())[0],
        read_text(encoding.decode),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_no_traceback(name, network, results, tmp_path):
    make, read = CASES[name]
    sound, path = make(network, results), tmp_path / "station_XX_ONE"
    (tmp_path / "other.cfg").write_text("buffer = 100\n")
    path.write_bytes(sound)
    read(path)
    for seed in range(ROUNDS // (15 if name == "model" else 1)):
        path.write_bytes(spoil(sound, random.Random(seed)))
        with suppress(ScmodulesError):
            read(path)

"""Each parser, on sound files that have been spoilt at random, gives a result or an error meant for the operator.

Set SCMODULES_FUZZ to a number of rounds for a longer run.
"""

import os
import random
import re
from contextlib import suppress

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
from scmodules.hosts.state_store import StateStore
from scmodules.methods.fingerprints import encoding
from scmodules.modules import SCPOLAR
from scmodules.processors.base import Assignment
from scmodules.settings.polar import PolarModule, PolarStation
from scmodules.times import NEVER, parse_time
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


CASES = {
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

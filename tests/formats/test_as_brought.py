"""Files as users bring them give the clean result, and files that are past mending a message."""

import gzip
import itertools
import struct

import numpy as np
import obspy
import pytest

from scmodules.errors import InputError
from scmodules.formats import packed as packing
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import encode
from scmodules.formats.xml import read_xml
from scmodules.model import Record, StreamID
from scmodules.synthetic import START_NS
from scmodules.times import NEVER

STREAM = StreamID("XX", "ONE", "", "HHZ")
SAMPLES = np.random.default_rng(0).integers(-3000, 3000, 9000)
TYPES = {"INT16": "i2", "INT32": "i4", "STEIM1": "i4", "STEIM2": "i4", "FLOAT32": "f4", "FLOAT64": "f8"}


def trace(kind):
    codes = dict(zip(("network", "station", "location", "channel"), STREAM))
    return obspy.Trace(
        SAMPLES.astype(kind), {**codes, "sampling_rate": 100, "starttime": obspy.UTCDateTime(ns=START_NS)}
    )


def assert_clean(source):
    [record] = Archive([str(source)]).read(STREAM.sensor, -NEVER, NEVER)
    assert record[:3] == (STREAM, START_NS, 100.0) and np.array_equal(record.samples, SAMPLES)


@pytest.mark.parametrize(("encoding", "order"), list(itertools.product(TYPES, "<>")))
def test_miniseed_2(tmp_path, encoding, order):
    for length in (256, 512, 4096, 32_768):
        trace(TYPES[encoding]).write(str(tmp_path / "a"), "MSEED", encoding=encoding, byteorder=order, reclen=length)
        assert_clean(tmp_path / "a")


@pytest.mark.parametrize("kind", ["i4", "f8"])
def test_miniseed_3_gzipped_among_strays_under_an_odd_name(tmp_path, kind):
    (folder := tmp_path / "donn\u00e9es [1] \u00e0 voir").mkdir()
    packed = b"".join(encode(Record(STREAM, START_NS, 100.0, SAMPLES.astype(kind)), version=3))
    (folder / "s\u00e9isme 1.mseed.gz").write_bytes(gzip.compress(packed))
    (folder / "notes.txt").write_text("hello")
    assert_clean(folder)


@pytest.mark.parametrize("order", ["<", ">"])
def test_sac(tmp_path, order):
    trace("f4").write(str(path := tmp_path / "a.sac"), "SAC", byteorder=order)
    assert_clean(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match=r"a\.sac: a SAC file that cannot be used"):
        Archive([str(path)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'<!DOCTYPE a [<!ENTITY e SYSTEM "secret">]><a>&e;</a>', "entities are not expanded"),
        (b'<!DOCTYPE a [<!ENTITY e "text">]><a b="&e;"/>', "entities are not expanded"),
        (b"<a>" * 5000 + b"</a>" * 5000, "depth"),
        (gzip.compress(b" " * 1_000_000) * 60, "unpacks to more than"),
    ],
    ids=["external", "in an attribute", "nested", "bomb"],
)
def test_xml_past_the_limits(tmp_path, content, message):
    (tmp_path / "a.xml").write_bytes(content)
    with pytest.raises(InputError, match=f"a.xml: .*(?:{message})"):
        read_xml(str(tmp_path / "a.xml"))


def test_a_file_past_its_size_limit_is_not_read(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(packing.LARGEST_BYTES + 1)
    with pytest.raises(InputError, match="big: larger than the limit of 2000 MB"):
        read_xml(str(tmp_path / "big"))


@pytest.mark.parametrize("order", "<>")
def test_sac_of_version_7(tmp_path, order):
    trace("f4").write(str(path := tmp_path / "a.sac"), "SAC", byteorder=order)
    content = bytearray(path.read_bytes())
    struct.pack_into(f"{order}i", content, 304, 7)
    path.write_bytes(content + struct.pack(f"{order}22d", 0.01, *[0.0] * 21))
    assert_clean(path)

"""Records in other formats, packings and layouts give the samples that plain miniSEED gives."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pytest

from scmodules.errors import InputError
from scmodules.formats import packed
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import encode
from scmodules.formats.waveforms.sds import open_records
from scmodules.model import Site
from scmodules.synthetic import START_NS
from scmodules.times import DAY, NEVER, SECOND
from scmodules.tools.main import main
from tests.formats.test_as_brought import trace
from tests.helpers import SENSOR, motion, piece, records_of, turned

pytestmark = pytest.mark.filterwarnings("ignore")
[RECORD, *_] = records_of(np.rint(motion()).astype(np.int32))
PACKED = list(encode(RECORD))


def joined(records):
    return np.concatenate([record.samples for record in records])


def read(source):
    archive = Archive([str(source)])
    [sensor] = archive.sensors
    return archive.read(sensor, -NEVER, NEVER)


@pytest.mark.parametrize("kind", ["GSE2", "SACXY", "SH_ASC", "SLIST", "TSPAIR", "AH", "SU", "SEGY"])
def test_what_obspy_writes(tmp_path, kind):
    written = trace("i4" if kind == "GSE2" else "f4")
    written.write(str(tmp_path / "a"), kind)
    [record] = read(tmp_path / "a")
    assert (record.start_ns, record.rate_hz) == (START_NS, 100.0) and np.array_equal(record.samples, written.data)
    assert record.stream.station == ("a" if kind in ("SU", "SEGY") else "ONE")


def test_a_pickle_is_never_loaded(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    (tmp_path / "a").write_bytes(pickle.dumps(("obspy.core.stream", Touch()), protocol=0))
    with pytest.raises(InputError, match="not miniSEED"):
        read(tmp_path / "a")
    assert not (tmp_path / "touched").exists()


@pytest.mark.parametrize("interval_s", [0.03, 0.007, 1 / 3, 0.025])
def test_a_sac_interval_keeps_a_days_time(tmp_path, interval_s):
    (written := trace("f4")).stats.delta = interval_s
    written.write(str(tmp_path / "a"), "SAC")
    assert read(tmp_path / "a")[0].rate_hz * interval_s == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    "codes", [("Z", "N", "E"), ("SZ", "S1", "S2"), ("UD", "NS", "EW"), ("hhz", "hh1", "hh2"), [""] * 3]
)
def test_sac_with_odd_channel_codes_has_its_own_orientation_and_position(tmp_path, codes):
    for number, samples in enumerate(turned(motion(), 40).T):
        header = {"station": "ONE", "channel": codes[number], "delta": 0.01, "starttime": obspy.UTCDateTime(2024, 3, 1)}
        header["sac"] = {"cmpaz": (0, 40, 130)[number], "cmpinc": 90 * bool(number), "stla": 46.0, "stlo": 8.0}
        header["sac"] |= {"stel": 500, "stdp": 120}
        obspy.Trace(samples.astype("f4"), header).write(str(tmp_path / f"{number}.sac"), "SAC")
    assert main(["run", str(tmp_path / "*.sac"), "--out", str(tmp_path / "out")]) == 0
    document = Document.from_file(str(tmp_path / "out/catalog.xml"))
    picks = [pick for pick in document.picks() if pick.phase == "P"]
    assert [pick.backazimuth_deg.value for pick in picks] == pytest.approx([60, 200], abs=6)
    assert picks[0].stream.channel == (codes[0] or "Z") and len(document.origins()) == 2
    [epochs] = Archive([str(tmp_path / "*.sac")]).inventory.values()
    assert epochs[0].site == Site(46, 8, 380, 120)


def zipped(content):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("one", content[:1024])
        archive.writestr("in/two.gz", gzip.compress(content[1024:]))
    return out.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo("one")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zipped, tarred])
def test_packed(tmp_path, pack):
    (tmp_path / "a").write_bytes(pack(b"".join(PACKED)))
    assert np.array_equal(joined(read(tmp_path / "a")), RECORD.samples)


def test_what_unpacks_to_too_much_is_refused_without_being_held(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "UNCHECKED_BYTES", 10**6)
    (tmp_path / "a").write_bytes(gzip.compress(bytes(10**6)) * 200)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path / "a")
    assert tracemalloc.get_traced_memory()[1] < 30e6
    tracemalloc.stop()
    (tmp_path / "a").write_bytes(gzip.compress(b"0123456789" * 10**6))
    assert packed.read_limited(tmp_path / "a") == b"0123456789" * 10**6


def test_links_are_followed_once_and_what_is_passed_over_is_named(tmp_path, caplog):
    caplog.set_level("INFO", "scmodules")
    for name, content in (("data/a", PACKED[:9]), ("disk/b", PACKED[9:]), ("data/.c", [])):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(b"".join(content))
    for name, target in (("more", "../disk"), ("again", "../disk"), ("loop", "."), ("broken", "gone")):
        (tmp_path / "data" / name).symlink_to(target)
    assert np.array_equal(joined(read(tmp_path / "data")), RECORD.samples)
    assert "broken: a broken link" in caplog.text and ".c: a hidden file" in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        "2024/XX/ONE/HHZ.D/XX.ONE..HHZ.D.2024.062.mseed.gz",
        "2024/XX/ONE/HHZ/XX.ONE.--.HHZ.2024.62",
        "2024/XX/ONE/HHZ.Q/xx.one..hhz.Q.2024.062",
        "2024/XX/ONE/recovered from the card",
        "extra/records",
    ],
)
def test_an_sds_archive_with_a_day_under_another_name(tmp_path, name):
    later = b"".join(encode(RECORD._replace(start_ns=START_NS + DAY)))
    files = {"2024/XX/ONE/HHZ.D/XX.ONE..HHZ.D.2024.061": b"".join(PACKED), name: gzip.compress(later)}
    for own, content in files.items():
        (tmp_path / own).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / own).write_bytes(content)
    archive = open_records([f"sdsarchive://{tmp_path}"])
    for day_ns in archive.days(SENSOR):
        part = archive.part(SENSOR, day_ns, day_ns + DAY)
        assert np.array_equal(joined(part.read(SENSOR, day_ns, day_ns + DAY)), RECORD.samples)
    assert len(archive.days(SENSOR)) == 2


def test_seed_volume_headers_and_blank_records_are_no_fault(tmp_path, caplog):
    volume = b"000001V 0100018 2.409".ljust(512) + b"000002A 030".ljust(512)
    (tmp_path / "a").write_bytes(b"".join((volume, *PACKED[:3], b"000009".ljust(512), *PACKED[3:], bytes(1024))))
    assert np.array_equal(joined(read(tmp_path / "a")), RECORD.samples) and "corrupt" not in caplog.text


def test_ten_thousand_ticks_are_a_second(tmp_path):
    records = [bytearray(next(encode(piece(RECORD, start, start + 100)))) for start in (0, 100, 200)]
    struct.pack_into(">BxH", records[1], 26, 0, 10_000)
    (tmp_path / "a").write_bytes(b"".join(records))
    found = read(tmp_path / "a")
    assert np.array_equal(joined(found), RECORD.samples[:300]) and found[-1].end_ns == START_NS + 3 * SECOND


def marked(records, at, value):
    return [each[:at] + bytes([value]) + each[at + 1 :] for each in records]


@pytest.mark.parametrize("order", [1, -1])
def test_a_corrected_copy_is_preferred_and_the_raw_one_fills_what_it_lacks(tmp_path, order):
    raw = marked(encode(RECORD._replace(start_ns=START_NS - SECOND // 2, samples=-RECORD.samples)), 6, ord("D"))
    (tmp_path / "a").write_bytes(b"".join([*raw, *marked(encode(piece(RECORD, 0, 4000)), 6, ord("Q"))][::order]))
    corrected, rest = read(tmp_path / "a")
    assert corrected.start_ns == START_NS and np.array_equal(corrected.samples, RECORD.samples[:4000])
    assert corrected.end_ns <= rest.start_ns and rest.end_ns == RECORD.end_ns - SECOND // 2


def test_flagged_calibrations_are_left_out_unless_the_flag_is_stuck(tmp_path):
    (tmp_path / "a").write_bytes(b"".join((*PACKED[:3], *marked(PACKED[3:6], 36, 1), *PACKED[6:])))
    (tmp_path / "b").write_bytes(b"".join((*PACKED[:3], *PACKED[6:])))
    (tmp_path / "c").write_bytes(b"".join(marked(PACKED, 36, 1)))
    assert np.array_equal(joined(read(tmp_path / "a")), joined(read(tmp_path / "b")))
    assert np.array_equal(joined(read(tmp_path / "c")), RECORD.samples)

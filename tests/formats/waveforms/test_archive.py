import gzip
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from scmodules.formats.waveforms import miniseed
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.headers import plain_headers
from scmodules.formats.waveforms.miniseed import CORRUPT, encode
from scmodules.formats.waveforms.sds import open_records
from scmodules.model import Record
from scmodules.times import NEVER
from tests.helpers import SENSOR, motion, records_of

[RECORD, *_] = records_of(np.rint(motion()).astype(np.int32))
PACKED = list(encode(RECORD))


def samples_in(*sources):
    archive = Archive([str(source) for source in sources])
    return np.concatenate([record.samples for record in archive.read(SENSOR, -NEVER, NEVER)]), archive


@pytest.mark.parametrize("pattern", ["{}", "file://{}", "sdsarchive://{}", "{}/**/*.m*"])
def test_any_order_over_several_files_with_strays_among_them(tmp_path, pattern):
    shuffled = random.Random(0).sample(PACKED, len(PACKED))
    (tmp_path / "día 1").mkdir()
    (tmp_path / "día 1" / "a [1].mseed").write_bytes(b"".join(shuffled[:9]))
    (tmp_path / "b.mseed.gz").write_bytes(gzip.compress(b"".join(shuffled[9:])))
    (tmp_path / "notes.md").write_text("000001D is not a record " * 50)
    assert np.array_equal(samples_in(pattern.format(tmp_path))[0], RECORD.samples)


def test_a_bad_header_and_a_cut_end_cost_their_records_alone(tmp_path, caplog):
    (tmp_path / "a").write_bytes(b"".join([*PACKED[:3], b"\xff" * 77, *PACKED[3:], PACKED[0][:200]]))
    assert np.array_equal(samples_in(tmp_path / "a")[0], RECORD.samples)
    assert f"{CORRUPT} (2)" in caplog.text


def test_damaged_samples_are_dropped_and_counted(tmp_path):
    damaged = bytearray(PACKED[3])
    damaged[202] ^= 0x01
    (tmp_path / "a").write_bytes(b"".join([*PACKED[:3], damaged, *PACKED[4:]]))
    samples, archive = samples_in(tmp_path / "a")
    assert archive.faults[SENSOR] == {CORRUPT: 1} and 0 < len(RECORD.samples) - len(samples) < 700


@pytest.mark.parametrize("seed", range(3))
def test_headers_read_at_once_are_what_libmseed_reads(seed, monkeypatch):
    rng, packed = np.random.default_rng(seed), []
    for number in range(200):
        start_ns = int(rng.integers(-(10**9), 4 * 10**9)) * 10**9 + int(rng.integers(10**6)) * 1000 * (number % 2)
        record = Record(
            SENSOR._replace(channel="HH" + "ZNE"[number % 3]), start_ns, 20.0 * (1 + number % 2), np.arange(9)
        )
        packed.append(bytearray(next(miniseed.encode(record))))
        packed[-1][36], packed[-1][43] = rng.choice([0, 2]), rng.integers(200)  # a time correction, applied or not

    def index():
        (found := miniseed.Index()).add(b"".join(packed), 0, Counter())
        kinds = list(found.kinds)
        return [(*row[:2], kinds[row[2]], *row[3:]) for row in np.concatenate(found.parts).tolist()]

    at_once = index()
    assert plain_headers(b"".join(packed), 512)
    monkeypatch.setattr(miniseed, "plain_headers", lambda *_: None)
    assert at_once == index()


def test_a_thread_of_a_dask_worker_refuses_the_same_damaged_record(tmp_path):
    damaged = bytearray(PACKED[3])
    damaged[200] ^= 4
    (tmp_path / "a.mseed").write_bytes(b"".join((*PACKED[:3], damaged, *PACKED[4:])))
    with ThreadPoolExecutor(1) as thread:
        there, archive = thread.submit(samples_in, tmp_path).result()
    assert np.array_equal(there, samples_in(tmp_path)[0]) and archive.faults[SENSOR] == {CORRUPT: 1}


@pytest.mark.parametrize("roots", ["", "@ROOTDIR@/var/lib/archive", "@HOMEDIR@/a, @KEYDIR@/b"])
def test_an_sds_url_as_seiscomp_reads_it(tmp_path, monkeypatch, roots):
    for name in ("SEISCOMP_ROOT", "HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    for root, packed in (("var/lib/archive", PACKED), ("a", PACKED[:9]), ("etc/key/b", PACKED[9:])):
        (path := tmp_path / root / "2024/XX/ONE/HHZ.D/XX.ONE..HHZ.D.2024.061").parent.mkdir(parents=True)
        path.write_bytes(b"".join(packed))
    records = open_records([f"sdsarchive://{roots}"]).read(SENSOR, RECORD.start_ns, RECORD.end_ns)
    assert np.array_equal(np.concatenate([record.samples for record in records]), RECORD.samples)

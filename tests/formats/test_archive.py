import gzip
import random

import numpy as np
import pytest

from scmodules.formats.archive import Archive
from scmodules.formats.miniseed import CORRUPT, encode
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

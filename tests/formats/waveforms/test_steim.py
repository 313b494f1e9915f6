"""Our own unpacking against libmseed's packing and unpacking."""

import io

import numpy as np
import obspy
import pytest

from scmodules.formats.waveforms import miniseed, steim
from scmodules.formats.waveforms.miniseed import Index


def packed(samples, encoding, **more):
    obspy.Trace(samples, {"channel": "HHZ"}).write(file := io.BytesIO(), "MSEED", encoding=encoding, **more)
    (index := Index()).add(file.getvalue(), 0, {})
    return np.frombuffer(file.getvalue(), np.uint8), np.concatenate(index.parts)


def of_every_width(seed):
    rng = np.random.default_rng(seed)
    sizes = 2 ** rng.integers(0, 29, 200).repeat(rng.integers(1, 20, 200))
    return rng.integers(-sizes, sizes).astype(np.int32)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
@pytest.mark.parametrize("length", [256, 512, 4096])
def test_differences_of_every_width_come_back(encoding, length):
    for seed in range(5):
        samples = of_every_width(seed)
        assert np.array_equal(steim.unpack(*packed(samples, encoding, reclen=length)), samples)


@pytest.mark.parametrize(("encoding", "order"), [("STEIM2", "<"), ("STEIM1", "<"), ("INT32", ">")])
def test_other_kinds_are_left_to_libmseed(encoding, order):
    content, rows = packed(samples := of_every_width(0), encoding, reclen=512, byteorder=order)
    assert steim.unpack(content, rows) is None
    assert np.array_equal(miniseed.decode(content.tobytes(), rows), samples)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
def test_a_damaged_record_is_refused_or_read_as_libmseed_reads_it(encoding, monkeypatch):
    content, rows = packed(of_every_width(1), encoding, reclen=512)
    rng, unpack, refused = np.random.default_rng(0), steim.unpack, 0
    monkeypatch.setattr(steim, "unpack", lambda *_: None)
    for place in [30, 31, *range(44, 48), 52, 53, *range(64, 512)]:
        damaged = content[:512].copy()
        damaged[place] ^= 1 << rng.integers(8)
        ours = unpack(damaged, rows[:1])
        refused += ours is None
        assert ours is None or np.array_equal(ours, miniseed.decode(damaged.tobytes(), rows[:1])), place
    assert refused > 300


def test_a_file_that_was_cut_after_it_was_indexed_is_refused():
    content, rows = packed(of_every_width(2), "STEIM2", reclen=512)
    assert steim.unpack(content[:-1], rows) is None

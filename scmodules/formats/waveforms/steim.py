"""Unpack many plain Steim records in one call, at a quarter of libmseed's cost. It is left all that is in doubt.

A record's data are frames of 16 words. Two bits of a frame's first word, and in Steim-2 two of a word's own, say how
many differences that word holds. All of them are cut out at once, by two shifts of a vector.
"""

import numpy as np

from scmodules.methods.compiled import allocating, inlined, unsigned
from scmodules.methods.vectors import load8, store8
from scmodules.model import Array

_FRAME_BYTES, _STEIM_1, _STEIM_2 = 64, 10, 11
_MOST_SAMPLES = 2**16
_FIELDS = np.array(
    [(0, 32)] * 4 + [(4, 8)] * 4 + [(2, 16)] * 4 + [(1, 32)] * 4
    + [(0, 32)] * 4 + [(4, 8)] * 4 + [(-1, 32), (1, 30), (2, 15), (3, 10), (5, 6), (6, 5), (7, 4), (-1, 32)]
)  # fmt: skip
"""How many differences, of how many bits: for each value of those four bits in Steim-1, then in Steim-2."""
_COUNTS = _FIELDS[:, 0].copy()
_LEFT = (32 - _FIELDS[:, 1:] * (_FIELDS[:, :1] - np.arange(8))).clip(0, 31).astype(np.int32)
_RIGHT = (32 - _FIELDS[:, 1:]).repeat(8, axis=1).astype(np.int32)


def unpack(content: Array, rows: Array) -> Array | None:
    """The samples of the records in those bytes, each given by its `offset`, `length` and number of `samples`.

    None unless each is big-endian Steim in miniSEED 2, has that many samples, and passes its own check.
    """
    places = np.array([rows["offset"], rows["length"], rows["samples"]], np.int64)
    if not 0 < places[2].min() <= places[2].max() <= _MOST_SAMPLES:
        return None
    samples = np.empty(places[2].sum())
    return samples if _unpack(content, places, samples) else None


@inlined
def _number(record: Array, at: int, size: int) -> int:
    number = 0
    for i in range(size):
        number = number << 8 | record[unsigned(at + i)]
    return number


@inlined
def _encoding(record: Array) -> int:
    """By blockette 1000, if that is the first or the second. Else 0."""
    if _number(record, 46, 2) != 48 or not ord("D") <= record[6] <= ord("R"):
        return 0
    at = 56 if _number(record, 48, 4) == (1001 << 16) + 56 else 48
    return record[at + 4] if _number(record, at, 2) == 1000 and record[at + 5] == 1 else 0


@inlined
def _differences(frames: Array, table: int, wanted: int, differences: Array) -> bool:
    """Return whether there are that many. The first frame's second and third words are whole samples."""
    count = 0
    for frame in range(0, len(frames) - _FRAME_BYTES + 1, _FRAME_BYTES):
        codes = _number(frames, frame, 4)
        for place in range(1 if frame else 3, 16):
            word = _number(frames, frame + 4 * place, 4)
            kind = unsigned(table + 4 * (codes >> (30 - 2 * place) & 3) + (word >> 30))
            if _COUNTS[kind] < 0:
                return False
            store8(differences, count, (word << load8(_LEFT, 8 * kind)) >> load8(_RIGHT, 8 * kind))
            count += _COUNTS[kind]
        if count >= wanted:
            return True
    return False


@allocating
def _unpack(content: Array, places: Array, samples: Array) -> bool:
    offsets, lengths, counts = places[0], places[1], places[2]
    differences, done = np.empty(_MOST_SAMPLES + 2 * _FRAME_BYTES, np.int32), 0
    for k in range(len(offsets)):
        record, count = content[offsets[k] : offsets[k] + lengths[k]], counts[k]
        if len(record) < max(lengths[k], 2 * _FRAME_BYTES) or _number(record, 30, 2) != count:
            return False
        encoding, frames = _encoding(record), record[_number(record, 44, 2) :]
        if encoding != _STEIM_1 and encoding != _STEIM_2:
            return False
        if not _differences(frames, 16 * (encoding - _STEIM_1), count, differences):
            return False
        value = np.int32(_number(frames, 4, 4))
        samples[done] = value
        for i in range(1, count):
            value = np.int32(value + differences[unsigned(i)])
            samples[unsigned(done + i)] = value
        if value != np.int32(_number(frames, 8, 4)):
            return False
        done += count
    return True

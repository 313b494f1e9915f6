"""Read at once the headers of miniSEED 2 records that are all of one plain kind, as an archive's nearly always are."""

from typing import Literal

import numpy as np

from scmodules.model import Array

_FIELDS = {
    "quality": ("u1", 6), "year": ("u2", 20), "day": ("u2", 22), "hour": ("u1", 24),
    "minute": ("u1", 25), "second": ("u1", 26), "ticks": ("u2", 28), "samples": ("u2", 30),
    "activity": ("u1", 36), "blockettes": ("u1", 39), "correction": ("i4", 40), "first": ("u2", 46),
    "one": ("u2", 48), "next": ("u2", 50), "other": ("u2", 56), "last": ("u2", 58),
}  # fmt: skip
_VERSIONS = np.zeros(256, np.uint8)
_VERSIONS[list(b"RDQM")] = 1, 2, 3, 4


def plain_headers(content: bytes | Array, length: int) -> tuple[dict[str, Array], Array] | None:
    """Return columns of the index, and for each record a key that is the same for the same codes and rate.

    None unless all are big-endian and that long, and have blockette 1000 with at most 1001 beside it.
    """
    if length < 64 or not len(content) or len(content) % length:
        return None
    formats, offsets = zip(*((">" + kind, offset) for kind, offset in _FIELDS.values()))
    raw = np.frombuffer(content, np.int8).reshape(-1, length)[:, :64].copy()  # which fits the processor's cache
    heads = np.frombuffer(raw, {"names": list(_FIELDS), "formats": formats, "offsets": offsets, "itemsize": 64})
    alone = (heads["blockettes"] == 1) & (heads["one"] == 1000) & (heads["next"] == 0)
    paired = (heads["blockettes"] == 2) & (heads["next"] == 56) & (heads["last"] == 0)
    leads, follows = (paired & (heads[a] == 1001) & (heads[b] == 1000) for a, b in (("one", "other"), ("other", "one")))
    encoding, exponent = (np.where(leads, raw[:, at + 8], raw[:, at]) for at in (52, 54))
    microseconds = leads * raw[:, 53] + follows * raw[:, 61]
    year, day, hour, minute, second, ticks, samples = (
        heads[name].astype(np.int64) for name in ("year", "day", "hour", "minute", "second", "ticks", "samples")
    )
    if not (
        ((heads["first"] == 48) & (alone | leads | follows) & np.isin(heads["quality"], tuple(b"DRQM"))).all()
        and ((exponent == length.bit_length() - 1) & (encoding > 0) & (samples > 0)).all()
        and ((year >= 1900) & (year <= 2100) & (day >= 1) & (day <= 366)).all()
        and ((hour < 24) & (minute < 60) & (second < 60) & (ticks < 10_000)).all()
    ):
        return None
    days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + day - 1
    ticks += np.where(heads["activity"] & 2, 0, heads["correction"])  # unless it has been applied already
    starts_ns = (((days * 24 + hour) * 60 + minute) * 60 + second) * 10**9 + ticks * 100_000
    keys = np.ascontiguousarray(np.hstack((raw[:, 8:20], raw[:, 32:36]))).view("S16")[:, 0]
    return {
        "start_ns": starts_ns + microseconds.astype(np.int64) * 1000,
        "samples": samples,
        "version": _VERSIONS[heads["quality"]],
        "calibration": heads["activity"] & 1,
    }, keys


def with_valid_ticks(record: bytes) -> tuple[bytes, int]:
    """Return the record with a valid start time, and the nanoseconds that were taken out of it.

    Some digitizers round up to 10,000 ticks or more, and do not carry. libmseed refuses such a record.

    Return it with the whole seconds taken off its ticks, and those seconds in ns.
    """
    if len(record) < 48 or record[6:7] not in b"DRQM":
        return record, 0
    order: Literal["big", "little"] = "big" if 1900 <= int.from_bytes(record[20:22], "big") <= 2100 else "little"
    seconds, ticks = divmod(int.from_bytes(record[28:30], order), 10_000)
    return (record[:28] + ticks.to_bytes(2, order) + record[30:], 10**9) if seconds == 1 else (record, 0)

"""Which of the indexed miniSEED records are used, by their headers' quality codes and calibration flags."""

import logging
from collections.abc import Sequence

import numpy as np

from scmodules.model import Array, StreamID
from scmodules.times import SECOND
from scmodules.wording import plural

log = logging.getLogger(__name__)


def chosen(rows: Array, kinds: Sequence[tuple[StreamID, float]]) -> Array:
    """Return one sensor's rows in time order, without a calibration's or those of which there is a better copy."""
    if not rows["calibration"].any() and rows["version"].min() == rows["version"].max():
        return rows
    keep = np.ones(len(rows), bool)
    for kind in np.unique(rows["kind"]).tolist():
        stream, rate_hz = kinds[kind]
        own = np.flatnonzero(rows["kind"] == kind)
        superseded = _superseded(rows[own], rate_hz)
        flagged = rows["calibration"][own]
        if superseded.any():
            count = plural(superseded.sum(), "record")
            log.info("%s: skipped %s, for copies with a higher quality code or publication version", stream, count)
        if flagged.all():
            log.warning("%s: every record is flagged as a calibration, so the flag is ignored", stream)
            flagged = ~flagged
        elif flagged.any():
            log.info("%s: skipped %s flagged as a calibration", stream, plural(flagged.sum(), "record"))
        keep[own] = ~(superseded | flagged)
    return rows[keep]


def _superseded(rows: Array, rate_hz: float) -> Array:
    """Mark those that overlap a record of a higher version: R, D, Q and M, in that order."""
    starts_ns = rows["start_ns"]
    lasts_ns = starts_ns + ((rows["samples"] - 1) / rate_hz * SECOND).astype(np.int64)
    superseded = np.zeros(len(rows), bool)
    for version in np.unique(rows["version"])[1:]:
        better = rows["version"] == version
        worse = rows["version"] < version
        reach_ns = np.maximum.accumulate(lasts_ns[better])
        before = np.searchsorted(starts_ns[better], lasts_ns[worse], "right")
        superseded[worse] |= (before > 0) & (reach_ns[before - 1] >= starts_ns[worse])
    return superseded

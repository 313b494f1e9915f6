"""Short stretches of a sensor's records, read and filtered as the modules would."""

import math

import numpy as np

from scmodules.formats.waveforms.archive import Records
from scmodules.methods.conditioning.filter_bank import BANDS, FRAME_S
from scmodules.model import Pick, Sensor
from scmodules.scales import NORMAL, SLOW
from scmodules.streams.alignment import Block
from scmodules.streams.block_buffer import BlockBuffer, traces_of
from scmodules.times import SECOND, to_ns

LONGEST_RECORD_NS = 300 * SECOND


def excerpt(records: Records, sensor: Sensor, time_ns: int, before_s: float, after_s: float) -> Block | None:
    """Return the records around that time, or None if it falls in a gap."""
    read = records.read(sensor.id, time_ns - to_ns(before_s) - LONGEST_RECORD_NS, time_ns + to_ns(after_s))
    return BlockBuffer.from_records(sensor, read).around(time_ns, before_s, after_s)


def snr_at(records: Records, sensor: Sensor, pick: Pick) -> float | None:
    """Return the rms of the second after a pick over that of the 3 s before, in its best band.

    S is read on the horizontals.
    """
    scale = pick.time_scale if NORMAL.suits(records.rate_hz(sensor.id)) else SLOW
    block = excerpt(records, sensor, pick.time_ns, 8.0 * scale.stretch, 1.5 * scale.stretch)
    if block is None:
        return None
    traces = traces_of(block, scale)
    frame = traces.frame_of(traces.sample_at(pick.time_ns))
    second = round(1 / FRAME_S)
    first = BANDS if pick.wave == "S" and len(block.mounting.channels) == 3 else 0
    before, after = (
        np.ma.masked_invalid(traces.energy.window(*span)[:, first : first + BANDS]).mean(axis=0)
        for span in ((frame - 3 * second, frame - 2), (frame, frame + second))
    )
    ratios = (after / before).compressed()
    return math.sqrt(ratios.max()) if len(ratios) else None

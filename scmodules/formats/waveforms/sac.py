"""Binary SAC of any version, with the orientation and position in its header."""

import io
import math
import struct
import warnings
from collections.abc import Mapping
from typing import Any

from scmodules.channels import NAMED, component_of
from scmodules.errors import InputError
from scmodules.model import Epoch, Record, Site, StreamID

HEADER_BYTES, FOOTER_BYTES = 632, 176
UNSET = -12345
_SENSOR_FIELDS = ("stla", "stlo", "stel", "stdp", "cmpaz", "cmpinc")


def is_sac(content: bytes) -> bool:
    """Return whether the header has a version of SAC's, and says that this is a time series."""
    if len(content) < HEADER_BYTES:
        return False
    marks = (struct.unpack(f"{end}2i", content[304:308] + content[340:344]) for end in "<>")
    return any(1 <= version <= 7 and kind in (1, UNSET) for version, kind in marks)


def rate_of(interval_s: float) -> float:
    """Return the roundest rate, or rate of the roundest interval, that gives an interval stored in single precision.

    >>> rate_of(0.009999999776482582), 1 / rate_of(0.029999999329447746), rate_of(0.3333333432674408)
    (100.0, 0.03, 3.0)
    """
    if not 1e-9 < interval_s < 1e9:
        return 0.0
    for digits in range(1, 7):
        for rate_hz in (float(f"{1 / interval_s:.{digits}g}"), 1 / float(f"{interval_s:.{digits}g}")):
            if abs(rate_hz * interval_s - 1) < 1.5e-7:
                return rate_hz
    return 1 / interval_s


def _split_footer(content: bytes) -> tuple[bytes, tuple[float, float] | None]:
    """Split off the footer of a SAC file.

    Version 7 repeats some of the header after the samples, in double precision: first the interval and the start.
    """
    for end in "<>":
        version, count = struct.unpack_from(f"{end}i8xi", content, 304)
        if version == 7 and len(content) - FOOTER_BYTES == HEADER_BYTES + 4 * count:
            return content[:-FOOTER_BYTES], struct.unpack_from(f"{end}2d", content, len(content) - FOOTER_BYTES)
    return content, None


def read_sac(content: bytes) -> tuple[Record, dict[str, Any]]:
    """Return the samples, and the header's fields for `epoch_of`. Raises InputError."""
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content, exact = _split_footer(content)
            sac = SACTrace.read(io.BytesIO(content), checksize=True)
            if not sac.nzyear or sac.leven is False:
                raise ValueError("it needs a reference time and even sampling")
            start_ns = (sac.reftime + (exact[1] if exact else sac.b or 0.0)).ns
            header = {name: getattr(sac, name) for name in _SENSOR_FIELDS}
        codes = (code or "" for code in (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm))
        rate_hz = 1 / exact[0] if exact and exact[0] != sac.delta else rate_of(float(sac.delta))
        stream = StreamID.from_codes(*codes)
        return Record(stream._replace(channel=stream.channel or _named_by(header)), start_ns, rate_hz, sac.data), header
    except Exception as error:  # ObsPy raises many kinds
        raise InputError(f"a SAC file that cannot be used: {str(error).partition(chr(10))[0]}") from None


def _named_by(header: Mapping[str, Any]) -> str:
    """Return a component's letter, for a file that has only its orientation."""
    if header["cmpinc"] in (0, 180):
        return "Z"
    if header["cmpinc"] is None or header["cmpaz"] is None:
        return ""
    return {0: "N", 90: "E"}.get(header["cmpaz"], "12"[header["cmpaz"] % 180 >= 90])


def epoch_of(record: Record, header: Mapping[str, Any]) -> Epoch | None:
    """Return the epoch from the record's start on, or None if the header says nothing.

    `stel` is the ground's elevation.
    """
    latitude, longitude, elevation_m, depth_m, azimuth_deg, inclination_deg = (
        None if value is None or value == UNSET or not math.isfinite(value) else float(f"{value:.8g}")
        for value in map(header.get, _SENSOR_FIELDS)
    )
    dip_deg = None if inclination_deg is None else inclination_deg - 90
    named = NAMED.get(component_of(record.stream.channel))
    if dip_deg is not None and named and abs(abs(dip_deg) - abs(named[1])) > 70:
        azimuth_deg, dip_deg = azimuth_deg or None, None  # many programs leave zeros there, or write SEED's dip
    site = None
    if latitude is not None and longitude is not None and abs(latitude) <= 90:
        site = Site.below(latitude, longitude, elevation_m or 0.0, depth_m or 0.0)
    if (site, azimuth_deg, dip_deg) == (None, None, None):
        return None
    return Epoch(record.stream, record.start_ns, site=site, azimuth_deg=azimuth_deg, dip_deg=dip_deg)

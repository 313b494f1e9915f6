"""Binary SAC, read by ObsPy and turned into miniSEED, so that the rest has one format to know."""

import io
import struct
import warnings

from scmodules.errors import InputError
from scmodules.formats.waveforms import miniseed
from scmodules.model import Record, StreamID

HEADER_BYTES, FOOTER_BYTES = 632, 176


def is_sac(header: bytes) -> bool:
    """By the header's version, and its saying that this is a time series."""
    marks = header[304:308] + header[340:344]
    return len(header) == HEADER_BYTES and any(struct.unpack(f"{end}2i", marks) in ((6, 1), (7, 1)) for end in "<>")


def _split_footer(content: bytes) -> tuple[bytes, tuple[float, float] | None]:
    """Version 7 repeats some of the header after the samples, in double precision: first the interval and the start."""
    for end in "<>":
        version, count = struct.unpack_from(f"{end}i8xi", content, 304)
        if version == 7 and len(content) - FOOTER_BYTES == HEADER_BYTES + 4 * count:
            return content[:-FOOTER_BYTES], struct.unpack_from(f"{end}2d", content, len(content) - FOOTER_BYTES)
    return content, None


def as_miniseed(content: bytes) -> bytes:
    """Raises InputError."""
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content, exact = _split_footer(content)
            sac = SACTrace.read(io.BytesIO(content), checksize=True)
            if not (sac.kstnm and sac.kcmpnm and sac.nzyear and sac.leven is not False):
                raise ValueError("it needs kstnm, kcmpnm, a reference time and even sampling")
            start_ns = (sac.reftime + (exact[1] if exact else sac.b or 0.0)).ns
        codes = (code or "" for code in (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm))
        # The interval is stored in single precision, which would make 100 Hz into 100.0000022.
        rate_hz = float(f"{1 / float(sac.delta):.6g}")
        if exact and exact[0] != sac.delta:
            rate_hz = 1 / exact[0]
        record = Record(StreamID.from_codes(*codes), start_ns, rate_hz, sac.data)
        return b"".join(miniseed.encode(record, version=3))
    except Exception as error:  # ObsPy raises many kinds
        raise InputError(f"a SAC file that cannot be used: {str(error).partition(chr(10))[0]}") from None

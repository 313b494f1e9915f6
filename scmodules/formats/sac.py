"""Binary SAC, read by ObsPy and turned into miniSEED, so that the rest has one format to know."""

import io
import warnings

from scmodules.errors import InputError
from scmodules.formats import miniseed
from scmodules.model import Record, StreamID

HEADER_BYTES = 632


def is_sac(header: bytes) -> bool:
    """By the header's version, and its saying that this is a time series."""
    marks = header[304:308] + header[340:344]
    return len(header) == HEADER_BYTES and marks in (b"\6\0\0\0\1\0\0\0", b"\0\0\0\6\0\0\0\1")


def as_miniseed(content: bytes) -> bytes:
    """Raises InputError."""
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sac = SACTrace.read(io.BytesIO(content), checksize=True)
            if not (sac.kstnm and sac.kcmpnm and sac.nzyear and sac.leven is not False):
                raise ValueError("it needs kstnm, kcmpnm, a reference time and even sampling")
            start_ns = (sac.reftime + (sac.b or 0.0)).ns
        codes = (code or "" for code in (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm))
        # The interval is stored in single precision, which would make 100 Hz into 100.0000022.
        record = Record(StreamID.from_codes(*codes), start_ns, float(f"{1 / float(sac.delta):.6g}"), sac.data)
        return b"".join(miniseed.encode(record, version=3))
    except Exception as error:  # ObsPy raises many kinds
        raise InputError(f"a SAC file that cannot be used: {str(error).partition(chr(10))[0]}") from None

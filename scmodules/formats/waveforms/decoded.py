"""Records in formats other than miniSEED. They are decoded whole: SAC by `sac`, the rest by ObsPy."""

import logging
from pathlib import Path
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.obspy_readers import read_with_obspy
from scmodules.formats.waveforms import sac
from scmodules.model import Epoch, Record, StreamID

log = logging.getLogger(__name__)

LARGEST_BYTES = 1_000_000_000
FORMATS = (
    "GSE2", "SEISAN", "SACXY", "GSE1", "Q", "SH_ASC", "SLIST", "TSPAIR", "Y", "SEGY", "SU", "SEG2", "WIN", "CSS",
    "NNSA_KB_CORE", "AH", "PDAS", "KINEMETRICS_EVT", "GCF", "DMX", "ALSEP_PSE", "ALSEP_WTN", "ALSEP_WTH", "CYBERSHAKE",
    "KNET", "REFTEK130", "RG16",
)  # fmt: skip
UNKNOWN = "not miniSEED, SAC or another waveform format that ObsPy reads"


def read_decoded(content: bytes, name: str, path: Path | None) -> list[tuple[Record, Epoch | None]]:
    """Return each trace, with what its header says of the sensor. Raises InputError, which does not name the file."""
    if content[:4] in (b"RIFF", b"RF64", b"fLaC"):
        raise InputError("a sound file, which only `scimpulse --ep` reads")
    if sac.is_sac(content):
        kind = "SAC"
        found = [sac.read_sac(content)]
    else:
        kind, stream = read_with_obspy("waveform", FORMATS, content, path)
        if not kind:
            raise InputError(UNKNOWN)
        found = [(record_of(trace), trace.stats.get("sac", {})) for trace in stream]
    found = [(record, header) for record, header in found if is_usable(record)]
    if not found:
        raise InputError(f"its {kind} traces have no samples, or no sampling rate or time that can be right")
    if not all(record.stream.station for record, _ in found):
        stem = Path(name).name.partition(".")[0]
        called = stem if len(found) == 1 else "T1, T2 and so on"
        log.warning("%s: this %s file has no station codes, so its traces are called %s", name, kind, called)
        for number, (record, header) in enumerate(found):
            station = record.stream.station or (stem if len(found) == 1 else f"T{number + 1}")
            found[number] = record._replace(stream=record.stream._replace(station=station)), header
    return [(record, sac.epoch_of(record, header)) for record, header in found]


def record_of(trace: Any) -> Record:
    stats = trace.stats
    codes = StreamID.from_codes(*(str(stats[code]).strip("\0") for code in StreamID._fields))
    return Record(codes, stats.starttime.ns, sac.rate_of(stats.delta), trace.data)


def is_usable(record: Record) -> bool:
    numeric = record.samples.dtype.kind in "iuf"
    return numeric and len(record.samples) > 0 and 1e-6 < record.rate_hz < 1e8 and abs(record.start_ns) < 2**62

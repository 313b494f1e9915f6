"""Station corrections as a versioned table, which `scmodules corrections` writes and people may type."""

import re
from pathlib import Path
from typing import NamedTuple

from scmodules.errors import InputError
from scmodules.formats.catalogues.tables import to_csv
from scmodules.formats.files import write_atomically
from scmodules.formats.packed import read_limited
from scmodules.formats.table import HEADER_WITHIN_LINES, decode, read_table
from scmodules.formats.table_row import Row
from scmodules.formats.table_titles import SECONDS, Column
from scmodules.methods.location.corrections import SIDES, Corrections, StationCorrection

VERSION = 1
TITLE = "scmodules station corrections, format"
WHOLE_NETWORK = "*"
"""In place of a station's code, on the row that has Vp/Vs."""
LONGEST_DELAY_S = 30.0
_BIASES = tuple(f"bias_{side}_deg" for side in SIDES)
LARGEST_BYTES = 20_000_000
_COLUMNS = {
    "network": Column("net(work)?(code)?"),
    "station": Column("sta(tion)?(code)?"),
    "p_delay_s": Column("pdelay|delayp", units=SECONDS),
    "s_delay_s": Column("sdelay|delays", units=SECONDS),
    "error_s": Column("error", units=SECONDS),
    **{name: Column(f"bias{side}(deg)?") for name, side in zip(_BIASES, SIDES)},
    "vp_vs": Column("vpvs"),
    "velocity_model": Column("velocitymodel"),
}


class _Line(NamedTuple):
    key: tuple[str, str]
    correction: StationCorrection
    vp_vs: float | None
    velocity_model: str


def read_corrections(path: Path) -> Corrections:
    content = read_limited(path, LARGEST_BYTES)
    top = "\n".join(decode(content[:65_536]).splitlines()[:HEADER_WITHIN_LINES])
    title = re.search(r"station corrections\W+format\W+(\d{1,9})", top, re.I)
    if title and int(title[1]) > VERSION:
        raise InputError(f"{path}: corrections format {title[1]} is newer than this release reads; upgrade")
    layouts = [("station", other) for other in list(_COLUMNS)[2:]]
    lines = read_table(str(path), content, _COLUMNS, layouts, _line)
    if not lines:
        raise InputError(f"{path}: no table of corrections; it needs titles such as station, p_delay_s and s_delay_s")
    stations: dict[tuple[str, str], StationCorrection] = {}
    for line in lines:
        if line.key[1] != WHOLE_NETWORK and stations.setdefault(line.key, line.correction) != line.correction:
            raise InputError(f"{path}: {'.'.join(filter(None, line.key))} has two rows, which differ")
    ratios = {line.vp_vs for line in lines if line.vp_vs}
    if len(ratios) > 1:
        raise InputError(f"{path}: vp_vs has {len(ratios)} values; the network has one")
    return Corrections(stations, max(ratios, default=None), max(line.velocity_model for line in lines))


def _line(row: Row) -> _Line:
    def within(column: str, least: float, most: float) -> float | None:
        value = row.number(column)
        if value is not None and not least <= value <= most:
            raise ValueError(f"{column} is {row.text(column)}; it must be from {least:g} to {most:g}")
        return value

    network, _, station = row.text("station").rpartition(".")
    if not station:
        raise ValueError("station is empty")
    p_s, s_s = (within(column, -LONGEST_DELAY_S, LONGEST_DELAY_S) or 0.0 for column in ("p_delay_s", "s_delay_s"))
    biases = [within(column, -360, 360) for column in _BIASES]
    biases_deg = tuple(each or 0.0 for each in biases) if any(each is not None for each in biases) else ()
    correction = StationCorrection(p_s, s_s, within("error_s", 0, 2), biases_deg)
    return _Line(
        (network or row.text("network"), station), correction, within("vp_vs", 1.1, 10), row.text("velocity_model")
    )


def write_corrections(path: Path, corrections: Corrections) -> None:
    blank = (None,) * len(SIDES)
    rows: list[tuple[object, ...]] = [
        (WHOLE_NETWORK, WHOLE_NETWORK, None, None, None, *blank, corrections.vp_vs, corrections.velocity_model)
    ]
    for key, own in sorted(corrections.stations.items()):
        rows.append((*key, own.p_delay_s, own.s_delay_s, own.error_s, *(own.biases_deg or blank), None, None))
    write_atomically(path, f"# {TITLE} {VERSION}\n".encode() + to_csv(" ".join(_COLUMNS), rows))

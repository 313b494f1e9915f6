"""Amplitudes beside SeisComP's own, and magnitudes beside the catalogues', for docs/accuracy.md.

python -m benchmarks.magnitudes
"""

import csv
import logging
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.datasets import DATA, SWARM, require_data, seiscomp_root, table
from benchmarks.peer import write_in_order
from scmodules.formats import xml
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.waveforms.archive import Archive
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.model import Authorship, Pick
from scmodules.times import NEVER, SECOND, parse_time
from scmodules.tools import compatibility, run

AMPLITUDE_SETS = (SWARM, "regional_germany", "tele_graefenberg", "tele_yellowknife")
MAGNITUDE_SETS = (SWARM, "regional_germany", "colombia_mesetas")
WINDOWS_S = {"MLv": 150, "MLc": 150, "ML": 150, "mb": 30}
ALL_TYPES = f"--scphasepick.amplitudes={','.join(WINDOWS_S)}"
AS_SEISCOMP = "--scphasepick.amplitudes.enableResponses=false"
MOST_PICKS = 120
"""scamp reads the whole file anew for each."""
METADATA = "--inventory-db", "inventory.xml", "--config-db", "bindings.xml"
Sized = list[tuple[int, float]]
"""Origin times with magnitudes."""


def seiscomp(folder: Path, *command: str | Path) -> bytes:
    """Run one of its programs on files. It opens no socket."""
    root = seiscomp_root()
    assert root
    (folder / "global.cfg").write_text('core.plugins = ""\n')
    env = {**compatibility.environment(root), "SEISCOMP_LOCAL_CONFIG": str(folder)}
    return subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True).stdout


def prepare(name: str, folder: Path) -> None:
    """The set in the forms that SeisComP reads."""
    archive = Archive([str(DATA / name / "waveforms")])
    records = [record for sensor in archive.sensors for record in archive.read(sensor, -NEVER, NEVER)]
    write_in_order(folder / "records.mseed", (each._replace(samples=each.samples.astype(np.int32)) for each in records))
    verticals = (each for each in records if each.stream.channel.endswith("Z"))
    write_in_order(
        folder / "verticals.mseed", (each._replace(samples=each.samples.astype(np.int32)) for each in verticals)
    )
    # The Graefenberg gains name no unit. We take the sensor's; SeisComP must be told.
    text = (DATA / name / "stations.xml").read_text().replace("<Name>None</Name>", "<Name>M/S</Name>")
    (folder / "stations.xml").write_text(text)
    seiscomp(folder, "fdsnxml2inv", "stations.xml", "inventory.xml")
    (folder / "key").mkdir()
    seiscomp(folder, "bindings2cfg", "--key-dir", "key", "-o", "bindings.xml")


def amplitudes_in(document: Document) -> dict[tuple[str, str], float]:
    return {
        (xml.text(node, "pickID"), xml.text(node, "type")): xml.number(node, "amplitude/value") or 0.0
        for node in document.objects("amplitude")
        if xml.text(node, "unit") in ("mm", "nm", "")
    }


def amplitudes_of_scamp(folder: Path, picks: Sequence[Pick]) -> dict[tuple[str, str], float]:
    """With no origin, so in scautopick's windows."""
    (document := Document()).add(picks, Authorship("benchmark"))
    (folder / "picks.xml").write_bytes(document.to_bytes())
    (folder / "theirs.xml").write_bytes(
        seiscomp(
            folder,
            "scamp",
            "--ep",
            "picks.xml",
            "--picks",
            f"--amplitudes={','.join(WINDOWS_S)}",
            *METADATA,
            "-I",
            "records.mseed",
        )
    )
    return amplitudes_in(Document.from_file(str(folder / "theirs.xml")))


def is_alone(pick: Pick, picks: Sequence[Pick], origins_ns: Sequence[int], window_s: float) -> bool:
    """No other event, of the catalogue's or of our picks, falls in its noise or signal window."""
    first_ns, last_ns = pick.time_ns - 35 * SECOND, pick.time_ns + window_s * SECOND
    own = sum(first_ns < each.time_ns < last_ns for each in picks if each.stream == pick.stream)
    return own == 1 and sum(first_ns < time_ns < last_ns for time_ns in origins_ns) <= 1


def compare_amplitudes(name: str, folder: Path) -> None:
    """Compare the definitions, so with the gain alone at every sensor, as scamp's default is."""
    process(name, folder / "plain", ALL_TYPES, AS_SEISCOMP)
    document = Document.from_file(str(folder / "plain" / "catalog.xml"))
    picks = [pick for pick in document.picks() if pick.phase == "P"]
    origins_ns = [parse_time(row["time"]) for row in table(name, "events.csv")]
    alone = {kind: [pick for pick in picks if is_alone(pick, picks, origins_ns, s)] for kind, s in WINDOWS_S.items()}
    ours, theirs = amplitudes_in(document), amplitudes_of_scamp(folder, alone["mb"][:MOST_PICKS])
    for kind, own in alone.items():
        keys = [(pick.id, kind) for pick in own]
        misses = [abs(np.log10(ours[key] / theirs[key])) for key in keys if key in ours and key in theirs]
        if misses:
            median, most = np.percentile(misses, (50, 95))
            print(f"| {name} | {kind} | {len(misses)} of {len(keys)} | {median:.4f} | {most:.4f} | {max(misses):.3f} |")


def ours_in(folder: Path) -> Sized:
    with (folder / "events.csv").open() as rows:
        return [(parse_time(row["time"]), float(row["magnitude"])) for row in csv.DictReader(rows) if row["magnitude"]]


def of_type(path: Path, kind: str) -> Sized:
    return [
        (parse_time(xml.text(origin, "time/value")), xml.number(magnitude, "magnitude/value") or 0.0)
        for origin in Document.from_file(str(path)).objects("origin")
        for magnitude in xml.children(origin, "magnitude")
        if xml.text(magnitude, "type") == kind
    ]


def of_scmag(folder: Path, fixed_windows: bool) -> Sized:
    """scmag's MLv for our origins: from our amplitudes, or from those that scamp measures for them."""
    root = xml.read_xml(str(folder / "catalog.xml"))
    for node in list(root.iter("{*}stationMagnitude", "{*}magnitude", "{*}event", "{*}amplitude")):
        parent = node.getparent()
        if parent is not None and node.get("publicID") and (fixed_windows or xml.name_of(node) != "amplitude"):
            parent.remove(node)
    root.getroottree().write(path := folder / "origins.xml")
    if fixed_windows:
        path.write_bytes(
            seiscomp(folder, "scamp", "--ep", path, "--amplitudes=MLv", *METADATA, "-I", "verticals.mseed")
        )
    (folder / "sized.xml").write_bytes(seiscomp(folder, "scmag", "--ep", path, *METADATA))
    return of_type(folder / "sized.xml", "MLv")


def differences(name: str, sized: Sized) -> np.ndarray:
    """From the catalogue's magnitudes. Origins and events are matched one to one, the nearest in time first."""
    events = [
        (parse_time(row["time"]), float(row["magnitude"])) for row in table(name, "events.csv") if row["magnitude"]
    ]
    pairs = sorted((abs(one[0] - other[0]), one, other) for one in sized for other in events)
    used: set[tuple[int, float]] = set()
    found = []
    for apart_ns, one, other in pairs:
        if apart_ns < 3 * SECOND and used.isdisjoint((one, other)):
            used |= {one, other}
            found.append(one[1] - other[1])
    return np.array(found)


def print_magnitudes(name: str, title: str, sized: Sized) -> None:
    found = differences(name, sized)
    offset = np.median(found)
    figures = len(found), f"{found.mean():+.2f}", f"{found.std(ddof=1):.2f}", (found - offset > 0.7).sum()
    print("|", " | ".join(map(str, (name, title, *figures))), "|", flush=True)


def process(name: str, folder: Path, *words: str) -> None:
    records, stations = str(DATA / name / "waveforms"), str(DATA / name / "stations.xml")
    run.process([records], stations, toolbox_configurations(None, words), folder)


def print_coverage(name: str, folder: Path) -> None:
    with (folder / "events.csv").open() as file:
        rows = list(csv.DictReader(file))
    recorded = [row for row in rows if int(row["stations"]) >= 4]
    largest = max(recorded, key=lambda row: float(row["magnitude"] or 0))
    size = " ".join(largest[key] for key in ("magnitude_type", "magnitude", "magnitude_note"))
    sized = sum(bool(row["magnitude"]) for row in recorded)
    print(f"{name}: {sized} of {len(recorded)} events of four or more stations have a magnitude; the largest is {size}")


def main() -> None:
    require_data()
    logging.disable(logging.WARNING)
    for name in dict.fromkeys((*AMPLITUDE_SETS, *MAGNITUDE_SETS)):
        with tempfile.TemporaryDirectory() as text:
            process(name, folder := Path(text), ALL_TYPES)
            if name in MAGNITUDE_SETS:
                print_coverage(name, folder)
                print_magnitudes(name, "scmodules run", ours_in(folder))
                for kind in ("MLc", "ML", "Mw(spec)"):
                    print_magnitudes(name, kind, of_type(folder / "catalog.xml", kind))
            else:
                print(name, "mb:", *(value for _, value in ours_in(folder)))
            if seiscomp_root():
                prepare(name, folder)
                compare_amplitudes(name, folder)
                if name in MAGNITUDE_SETS:
                    print_magnitudes(name, "scmag, our amplitudes", of_scmag(folder, fixed_windows=False))
                    print_magnitudes(name, "scmag, scamp's amplitudes", of_scmag(folder, fixed_windows=True))


if __name__ == "__main__":
    main()

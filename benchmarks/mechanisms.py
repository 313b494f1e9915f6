"""SKHASH's mechanisms from our Ridgecrest polarities, beside those from the analysts', for docs/accuracy.md.

python -m benchmarks.mechanisms PROGRAM, where PROGRAM is the `SKHASH` of an environment of its own.
"""

import csv
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.datasets import DATA, SWARM, require_data, table
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.catalogues.scml import Document
from scmodules.model import Arrival, Origin, Pick, StreamID
from scmodules.review.evaluation.matching import closest_pairs, match
from scmodules.times import SECOND, parse_time
from scmodules.tools.main import main as scmodules

INVENTORY = "--inventory", str(DATA / SWARM / "stations.xml")
WIDEST_GAP = "\n$max_agap\n180\n"
"""Its default of 90 degrees leaves out nearly all the events, since few stations lie to the east."""


def reviewed_events() -> list[tuple[Origin, list[Pick]]]:
    motions = {(row["file"], row["time_utc_iso"]): row["first_motion"] for row in table(SWARM, "pick_quality.csv")}
    picks = defaultdict(list)
    for number, row in enumerate(table(SWARM, "picks.csv")):
        polarity = {"U": "positive", "D": "negative"}.get(motions.get((row["file"], row["time_utc_iso"]), ""))
        stream = StreamID(row["network"], row["station"], row["location"], "")
        picks[row["event_id"]].append(
            Pick(str(number), stream, parse_time(row["time_utc_iso"]), row["phase"], polarity=polarity)
        )
    events = []
    for row in table(SWARM, "events.csv"):
        latitude, longitude, depth_km = (float(row[name]) for name in ("latitude", "longitude", "depth_km"))
        own = picks[row["event_id"]]
        arrivals = tuple(Arrival(pick.id, pick.phase) for pick in own)
        events.append((Origin(row["event_id"], parse_time(row["time"]), latitude, longitude, depth_km, arrivals), own))
    return events


def write_reviewed(path: Path, polarities: Mapping[str, str | None] | None = None) -> Path:
    """With `polarities`, by pick, in place of the analysts'."""
    document = Document()
    for origin, picks in reviewed_events():
        own = picks if polarities is None else [replace(pick, polarity=polarities.get(pick.id)) for pick in picks]
        document.add_given([*own, origin])
    path.write_bytes(document.to_bytes())
    return path


def mechanisms(program: str, catalog: Path, folder: Path) -> dict[int, Rotation]:
    """Return each event's first mechanism, by its origin time, as the turn from a vertical strike-slip fault."""
    scmodules(["export", str(catalog), *INVENTORY, "--format", "skhash", "--out", str(folder)])
    (folder / "control.txt").write_text((folder / "control.txt").read_text() + WIDEST_GAP)
    subprocess.run([program, "control.txt"], cwd=folder, capture_output=True, check=True)
    numbers, found = (
        list(csv.DictReader((folder / name).read_text().splitlines()))
        for name in ("event_numbers.csv", "mechanisms.csv")
    )
    times_ns = {row["number"]: parse_time(row["time"]) for row in numbers}
    return {
        times_ns[row["event_id"]]: Rotation.from_euler(
            "ZXZ", [float(row["strike"]), float(row["dip"]), -float(row["rake"])], True
        )
        for row in reversed(found)
    }


def kagan_deg(one: Rotation, other: Rotation) -> float:
    """Return the least turn between two double couples, which are alike after half a turn about P, T or B."""
    symmetries = Rotation.from_rotvec(
        np.pi * np.array([(0, 0, 0), (0, 1, 0), *(np.array([(1, 0, 1), (1, 0, -1)]) / 2**0.5)])
    )
    return float(np.degrees((one.inv() * other * symmetries).magnitude().min()))


def main() -> None:
    require_data()
    with tempfile.TemporaryDirectory() as text:
        folder = Path(text)
        scmodules(["run", str(DATA / SWARM / "waveforms"), *INVENTORY, "--out", text])
        labels = [pick for _, own in reviewed_events() for pick in own]
        hits = match(labels, read_catalog(str(folder / "catalog.xml"), reviewed=False).picks)
        polarities = {label.id: pick.polarity for label, pick in hits if label and pick}
        shared = {label.id: polarities.get(label.id) for label in labels if label.polarity}
        theirs = mechanisms(sys.argv[1], write_reviewed(folder / "reviewed.xml"), folder / "reviewed")
        for title, catalog in (
            ("our own catalogue", folder / "catalog.xml"),
            ("our polarities at the analysts' hypocentres", write_reviewed(folder / "mixed.xml", polarities)),
            ("the same, where the analysts have one too", write_reviewed(folder / "shared.xml", shared)),
        ):
            ours = mechanisms(sys.argv[1], catalog, folder / "ours")
            pairs = closest_pairs(list(ours), list(theirs), 3 * SECOND)
            angles_deg = [kagan_deg(list(ours.values())[one], list(theirs.values())[other]) for one, other in pairs]
            print(
                f"{title}: {len(pairs)} pairs, a median {np.median(angles_deg):.0f} degrees apart",
            )


if __name__ == "__main__":
    main()

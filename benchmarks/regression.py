"""Compare the catalogue that `scmodules run` makes of each set with its stored summary, and show what moved.

python -m benchmarks.regression [--store] [SET ...]

With no SET, it takes the demo, ObsPy's own records and each labelled set that is present. It uses the shipped model, so
its scores show change, not accuracy. After a change that is meant, `--store` writes the summaries anew.
"""

import argparse
import contextlib
import csv
import io
import math
import statistics
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import obspy

from benchmarks import scoring
from benchmarks.datasets import DATA, catalogue, labels_of
from benchmarks.summary import OriginRow, Summary, differences
from scmodules.formats import xml
from scmodules.formats.catalogues.scml import Document
from scmodules.model import Pick
from scmodules.tools.main import main as scmodules

STORED = Path(__file__).with_name("summaries")
DEMO, UNTERHACHING = "demo", "obspy_unterhaching"
ALWAYS_PRESENT = DEMO, UNTERHACHING
UNTERHACHING_FILES = "signal/tests/data/BW.UH?._.?H?.D.2010.147.cut.slist.gz"
"""Four minutes of four stations of BayernNetz, with small induced earthquakes. They come with ObsPy."""


def present_sets() -> list[str]:
    return [*ALWAYS_PRESENT, *sorted(folder.parent.name for folder in DATA.glob("*/waveforms"))]


def summary_of(name: str) -> Summary:
    """Run the set, and summarize its catalogue."""
    with tempfile.TemporaryDirectory() as folder:
        words = [*_command(name, Path(folder)), "--out", folder]
        with contextlib.redirect_stdout(io.StringIO()) as log, contextlib.redirect_stderr(log):
            status = scmodules(words)
        if status:
            sys.exit(f"{log.getvalue()}{name}: `scmodules {words[0]}` failed")
        return summarize(name, Path(folder))


def _command(name: str, folder: Path) -> list[str]:
    if name == DEMO:
        return ["demo"]
    if name == UNTERHACHING:
        stream = obspy.read(str(Path(obspy.__file__).parent / UNTERHACHING_FILES))
        for trace in stream:
            trace.data = trace.data.astype(float)
        stream.write(str(folder / "records.mseed"), "MSEED")
        return ["run", str(folder / "records.mseed")]
    inventory = DATA / name / "stations.xml"
    return ["run", str(DATA / name / "waveforms"), *(["--inventory", str(inventory)] if inventory.exists() else [])]


def summarize(name: str, out: Path) -> Summary:
    """Summarize the results that a run of that set has left in `out`."""
    document = Document.from_file(str(out / "catalog.xml"))
    picks = document.picks()
    amplitudes = defaultdict(list)
    for node in document.objects("amplitude"):
        amplitudes[xml.text(node, "type")].append(abs(xml.number(node, "amplitude/value") or 0.0))
    with (out / "events.csv").open(encoding="utf-8") as table:
        origins = [OriginRow.from_events_csv(row) for row in csv.DictReader(table)]

    counts = Counter(f"{pick.phase} picks" for pick in picks)
    counts["directions"] = sum(pick.backazimuth_deg is not None for pick in picks)
    counts.update({f"{kind} amplitudes": len(values) for kind, values in amplitudes.items()})
    counts["origins"] = len(origins)
    scores = {f"mean log10 {kind}": _mean_log(values) for kind, values in amplitudes.items()}
    scores |= _pick_means(picks)
    if name not in ALWAYS_PRESENT:
        counts.update(scoring.detection_counts(name, picks))
        scores |= _f1_scores(name, picks)
        if catalogue(name):
            counts["events matched"] = scoring.origin_score(name, document.origins()).matched
    rounded = {key: round(value, 4) for key, value in sorted(scores.items())}
    return Summary(dict(sorted(counts.items())), rounded, origins)


def _mean_log(values: list[float]) -> float:
    return statistics.fmean([math.log10(value) for value in values if value] or [0.0])


def _pick_means(picks: list[Pick]) -> dict[str, float]:
    """Return the picks' mean scores, which show a change where there are no labels."""
    means = {}
    for wave in "PS":
        if scores := [pick.score for pick in picks if pick.wave == wave and pick.score]:
            means[f"mean score of {wave}"] = statistics.fmean(scores)
    return means


def _f1_scores(name: str, picks: list[Pick]) -> dict[str, float]:
    scores = {}
    for wave in {label.pick.phase for label in labels_of(name)} & {"P", "S"}:
        score = scoring.pick_score({name: picks}, wave)
        scores[f"{wave} F1 at 0.5 s"] = score.f1
        scores[f"{wave} F1 at 0.1 s"] = score.f1_tight
    return scores


def stored_path(name: str) -> Path:
    return STORED / f"{name}.json"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET")
    parser.add_argument("--store", action="store_true", help="write the summaries anew")
    options = parser.parse_args()
    if absent := set(options.sets).difference(present_sets()):
        parser.error(f"no such set in {DATA}: {', '.join(sorted(absent))}")
    failed = []
    for name in options.sets or present_sets():
        path = stored_path(name)
        if not (path.exists() or options.store):
            print(f"{name}: has no stored summary; make one with --store")
            continue
        summary = summary_of(name)
        moved = differences(Summary.read(path), summary) if path.exists() else []
        print(f"{name}: {'moved' if moved else 'the same' if path.exists() else 'new'}", flush=True)
        for difference in moved:
            print(f"  {difference}")
        if options.store:
            summary.write(path)
        elif not all(difference.tolerated for difference in moved):
            failed.append(name)
    if failed:
        print(f"Beyond the tolerances: {', '.join(failed)}. If that is meant, run again with --store.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

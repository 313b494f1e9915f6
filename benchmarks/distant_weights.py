"""Fit the weights of a model's `Odds.distant` to the distant, regional, sequence and quiet sets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize

from benchmarks.bench import Models, archive_of, changed, only_picks, run_module
from benchmarks.datasets import DISTANT, QUIET, REGIONAL, SEQUENCES, inventory_of, table
from scmodules.formats.stored.models import shipped_model
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.onsets.detector import distant_score
from scmodules.methods.onsets.odds import Odds
from scmodules.model import Array, Sensor
from scmodules.processors.phasepick.scanner import KEEP_S, LONGEST_DELAY_S, CandidateScanner
from scmodules.scales import NORMAL, SLOW
from scmodules.streams.alignment import Aligner
from scmodules.streams.counters import Counters
from scmodules.streams.segment import Segment
from scmodules.streams.traces import Traces
from scmodules.times import NEVER, SECOND, parse_time

SETS = (*DISTANT, *REGIONAL, *SEQUENCES, *QUIET)
HIT_S = -3.0, 8.0
"""Around a label. iasp91 is several seconds early at some networks."""
CLEAR_S = 600.0
"""After a far P, within which a candidate may be a later phase."""
PICKED_S = -12.0, 100.0
Examples = tuple[Array, Array]
"""Inputs, and whether each is a far P."""


def _candidates(sensor: Sensor, name: str, models: Models) -> Iterator[tuple[int, tuple[float, ...]]]:
    aligner = Aligner(sensor, 10.0, 1.0, Counters.discarded())
    for record in archive_of(name).read(sensor.id, -NEVER, NEVER):
        aligner.add(record)
    for block in aligner.blocks(final=True):
        if block.starts_segment:
            traces = Traces(Segment(block, 1.0, Counters.discarded()), KEEP_S, SLOW)
            scanner = CandidateScanner(traces, LONGEST_DELAY_S)
        scanner.add(traces.add(traces.segment.add(block)))
        for peak in scanner.take_complete():
            if peak.row >= distant_score.LEAST_PAST_FRAMES and (found := scanner.examine(peak)) and found.contrast:
                chance = (models.get(name) or shipped_model())["P scorer"].probabilities(found.features[None])[0, 0]
                yield traces.time_ns(found.start + found.snippet.rough_onset), found.contrast.inputs(chance)


def examples_of(name: str, models: Models) -> Examples:
    """Each distant P's best candidate, against those that would be false picks.

    A candidate near a pick of the normal scale is neither, since that scale has precedence. Nor is one that may be a
    local event on records too slow for that scale.
    """
    normal = changed(toolbox_configurations(None, ()), "scphasepick", scales="normal")
    picks = only_picks(run_module("scphasepick", name, normal, models))
    labels_ns = defaultdict(list)
    for row in table(name, "phasenet.csv" if name in (*SEQUENCES, *QUIET) else "picks.csv"):
        if row["phase"] == "P":
            labels_ns[row["station"]].append(parse_time(row["time_utc_iso"]))
    archive, inventory, noise = archive_of(name), inventory_of(name), []
    hits: dict[tuple[str, int], tuple[float, ...]] = {}
    for sensor in archive.sensors:
        picked_ns = [pick.time_ns for pick in picks if pick.stream.sensor == sensor]
        for time_ns, inputs in _candidates(
            Sensor(sensor, archive.channels(sensor), inventory.get(sensor, ())), name, models
        ):
            lags_s = {each: (time_ns - each) / SECOND for each in labels_ns[sensor.station]}
            clear_s = CLEAR_S if name in (*DISTANT, *REGIONAL) else HIT_S[1]
            labelled = any(2 * HIT_S[0] < lag_s < clear_s for lag_s in lags_s.values())
            picked = any(PICKED_S[0] < (time_ns - each) / SECOND < PICKED_S[1] for each in picked_ns)
            if NORMAL.suits(archive.rate_hz(sensor)) and not (labelled or picked):
                noise.append(inputs)
            for key in ((str(sensor), each) for each, lag_s in lags_s.items() if HIT_S[0] <= lag_s <= HIT_S[1]):
                hits[key] = max(hits.get(key, inputs), inputs)
    found = list(hits.values()) if name in DISTANT else []
    return np.array([*found, *noise]).reshape(-1, len(Odds().distant)), np.arange(len(found) + len(noise)) < len(found)


def fit(parts: Sequence[Examples]) -> tuple[float, ...]:
    inputs, is_p = map(np.concatenate, zip(*parts))

    def loss(weights: Array) -> float:
        return float(np.logaddexp(0, np.where(is_p, -1, 1) * (inputs @ weights)).sum() + weights[1:] @ weights[1:] / 2)

    return tuple(minimize(loss, np.zeros(inputs.shape[1])).x.round(2).tolist())

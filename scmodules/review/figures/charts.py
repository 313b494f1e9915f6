"""The plots of an evaluation, and the saving of any figure."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from scmodules.errors import SettingError
from scmodules.formats.files import write_atomically
from scmodules.review.evaluation.matching import LOOSE_S, Pair
from scmodules.review.evaluation.scores import ScoreRow, ThresholdSweep

COLOURS = {"P": "#c92a2a", "S": "#1864ab"}
MOST_STATIONS = 30


def literal(text: str) -> str:
    """Escape a text. matplotlib would read what lies between two dollar signs as a formula."""
    return text.replace("$", r"\$")


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SettingError(f"--out {path}: give a name that ends in .png, .pdf or .svg")


def save(figure: Figure, path: Path) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=100)
    write_atomically(path, content.getvalue())


def evaluation_figure(pairs: Sequence[Pair], rows: Sequence[ScoreRow], sweeps: Mapping[str, ThresholdSweep]) -> Figure:
    phases = [row.phase for row in rows if row.by == "all"]
    figure = Figure(figsize=(17, 4.2 * len(phases)), layout="constrained")
    for phase, axes in zip(phases, figure.subplots(len(phases), 4, squeeze=False, width_ratios=(2, 2, 2, 3))):
        residuals, by_threshold, by_snr, by_station = axes
        hits = [pair.residual_s for pair in pairs if pair.residual_s is not None and pair.either.wave == phase]
        residuals.hist(hits, np.linspace(-LOOSE_S, LOOSE_S, 51), color=COLOURS[phase])
        residuals.set(title=f"{phase}: residuals", xlabel="pick less reviewed time, s")
        by_threshold.set(title=f"{phase}: by threshold", ylim=(0, 1.03))
        found = sweeps.get(phase)
        if found:
            for name in ("precision", "recall", "f1"):
                by_threshold.plot(found.thresholds, [getattr(score, name) for score in found.scores], label=name)
            by_threshold.axvline(found.thresholds[found.best], color="grey", linestyle=":", label="suggested")
            by_threshold.set(xlabel=f"least {found.measure}")
            by_threshold.legend()
        for panel, by in ((by_snr, "SNR"), (by_station, "station")):
            own = [row for row in rows if (row.phase, row.by) == (phase, by)]
            if by == "station":
                own = sorted(own, key=lambda row: np.nan_to_num(row.score.f1))[:MOST_STATIONS]
            for shift, name in ((-0.2, "precision"), (0.2, "recall")):
                panel.bar(np.arange(len(own)) + shift, [getattr(row.score, name) for row in own], 0.4, label=name)
            panel.set_xticks(range(len(own)), [literal(row.group) for row in own], rotation=90 * (by == "station"))
            panel.set(title=f"{phase}: by {by}{', the worst first' * (by == 'station')}", ylim=(0, 1.03))
            if own:
                panel.legend(loc="lower right")
    return figure

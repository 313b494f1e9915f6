"""Say whether a user's model is better than the shipped one, for each phase."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scmodules.fitting.trial import Tried
from scmodules.review.evaluation.matching import Score, match

FEW_LABELS = 300
LEAST_S_LABELS = 30
"""With fewer, S is also judged against the shipped model's picks."""
LEAST_S_KEPT = 0.9
SURE = 0.95
"""The share of resamplings of the recordings in which a model must win."""


def verdict(theirs: Sequence[Tried], ours: Sequence[Tried], held_out: str, out: Path) -> list[str]:
    """Return the lines that compare the two models. Both lists have one entry for each recording."""
    lines = [f"F1 within 0.5 s / 0.1 s, on {held_out} that your model had not seen:", f"{'':16}{'yours':16}shipped"]
    labels = {}
    worse = []
    for wave in "PS":
        scores = [_score(side, wave) for side in (theirs, ours)]
        labels[wave] = scores[0].labels
        if labels[wave]:
            cells = "".join(f"{score.f1:.3f} / {score.f1_tight:.3f}   " for score in scores)
            lines.append(f"{wave}, {labels[wave]:<6} picks {cells}".rstrip())
            worse += [wave] if _wins(ours, theirs, wave) else []
    if labels["S"] < LEAST_S_LABELS:
        pairs = [pair for yours, shipped in zip(theirs, ours) for pair in match(shipped.s_picks, yours.s_picks)]
        kept = sum(bool(label and pick) for label, pick in pairs)
        made = sum(bool(label) for label, _ in pairs)
        lines.append(f"The catalogue has too few S picks to score. Yours makes {kept} of the shipped model's {made}.")
        worse += ["S"] if kept < LEAST_S_KEPT * made and "S" not in worse else []
    if labels["P"] < FEW_LABELS:
        lines.append(f"The data are few: these figures are rough until there are about {FEW_LABELS} P picks.")
    if worse:
        return [*lines, f"Yours is worse for {' and '.join(worse)}. It is in {out}; keep the shipped one."]
    if _wins(theirs, ours, "PS"):
        return [*lines, f"Yours is better. To use it, set model = {out.absolute()} for scphasepick and scpolar."]
    return [*lines, f"Yours is no better than the shipped model, beyond chance. It is in {out}; keep the shipped one."]


def _score(side: Sequence[Tried], waves: str) -> Score:
    return Score.of([pair for own in side for pair in own.pairs if pair.either.wave in waves])


def _wins(one: Sequence[Tried], other: Sequence[Tried], waves: str) -> bool:
    """Return whether the first is better beyond chance, by the mean of the two F1 scores."""
    scores = [[_score([own], waves) for own in side] for side in (one, other)]
    sizes = np.array([[score.labels + score.picks for score in side] for side in scores])
    hits = np.nan_to_num([[score.f1 + score.f1_tight for score in side] for side in scores]) * sizes
    draws = np.random.default_rng(0).multinomial(len(one), np.full(len(one), 1 / len(one)), 1000)
    first, second = (hits @ draws.T) / np.maximum(sizes @ draws.T, 1)
    return bool((first > second).mean() >= SURE)

"""The picker's headline figures: how soon it answers, how well it picks, and what its probabilities are worth."""

import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.bench import archive_of, only_picks
from benchmarks.datasets import GEOTHERMAL, MIXED, ONE_VERTICAL, SWARM, WINDOWS, first_motions, labels_of
from benchmarks.scoring import Results, pick_pairs, pick_score
from scmodules.methods.onsets.aic import aic_onset
from scmodules.model import Amplitude, Pick, Sensor
from scmodules.review.excerpts import excerpt
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND

CLEAR_SNR, SOON_S = 10.0, 1.2
SURE = 0.9
POLARITY_SETS = (SWARM, "ncedc_located", "coal_mine_500hz")
"""The geothermal set's first motions are left out: its notes say that a fifth disagree with a plain reading."""
SCORE_EDGES = (0.55, 0.7, 0.9, 0.97, 1.001)
CLEAR_S_RATIO = 3.0


def print_table(results: Results) -> None:
    print("| With the region held out | Measured | Recall |")
    delays_s = clear_delays_s({name: results[name] for name in (*WINDOWS, SWARM, GEOTHERMAL, MIXED)})
    soon = statistics.fmean(delay_s <= SOON_S for delay_s in delays_s)
    print(
        f"| P picks with an snr of {CLEAR_SNR:g} or more that leave within {SOON_S} s | {soon:.0%} of {len(delays_s)} |"
    )
    pools = {"Windows": WINDOWS, "Swarm": (SWARM,), "Sumatra": (GEOTHERMAL,), "STEAD": (MIXED,), "AXI": (ONE_VERTICAL,)}
    for title, names in pools.items():
        for wave in "PS":
            score = pick_score({name: results[name] for name in names}, wave)
            print(f"| {title} {wave}, F1 at 0.5 / 0.1 s | {score.f1:.3f} / {score.f1_tight:.3f} | {score.recall:.2f} |")
    for names in (POLARITY_SETS, (GEOTHERMAL,)):
        print_polarities({name: results[name] for name in names})
    print_scores({name: results[name] for name in (*WINDOWS, GEOTHERMAL, MIXED)})
    for name in (*WINDOWS, SWARM, GEOTHERMAL, MIXED):
        print_s_lateness(name, results)


def clear_delays_s(results: Results) -> list[float]:
    """Return how long after its onset, in data time, each clear P pick could leave."""
    delays_s = []
    for products in results.values():
        clear = {e.pick_id for e in products if isinstance(e, Amplitude) and e.type == "snr" and e.value >= CLEAR_SNR}
        delays_s += [
            (pick.creation_ns - pick.time_ns) / SECOND for pick in only_picks(products, "P") if pick.id in clear
        ]
    return delays_s


def _beside_analysts(results: Results) -> Iterator[tuple[str, Pick | None]]:
    """Yield each of the analysts' polarities, with our pick of that onset."""
    for name, products in results.items():
        ours = {id(label): pick for label, pick in pick_pairs({name: products}, "P")}
        for label in labels_of(name):
            if polarity := first_motions(name).get((label.file, label.pick.time_ns)):
                yield polarity, ours.get(id(label.pick))


def print_polarities(results: Results) -> None:
    pairs = list(_beside_analysts(results))
    stated = [
        (pick.polarity_probability, pick.polarity != own) for own, pick in pairs if pick and pick.polarity_probability
    ]
    for title, low, high in (("0.9 or more", SURE, 2.0), ("less", 0.0, SURE)):
        if inside := [(chance, wrong) for chance, wrong in stated if low <= chance < high]:
            chances, wrong = np.array(inside).T
            print(
                f"| Polarities given {title}, in {', '.join(results)}: share of the analysts' {len(pairs)}; wrong; "
                f"expected wrong | {len(inside) / len(pairs):.0%}; {wrong.mean():.1%}; {1 - chances.mean():.1%} |"
            )


def print_scores(results: Results) -> None:
    """Print the share of P picks that are hits, by their score. Uncatalogued events count as misses."""
    picks = [(pick.score or 0.0, bool(label)) for label, pick in pick_pairs(results, "P") if pick]
    scores, hits = np.array(picks).T
    bins = np.digitize(scores, SCORE_EDGES)
    cells = [
        f"{scores[bins == k].mean():.2f}: {hits[bins == k].mean():.0%} of {(bins == k).sum()}" for k in np.unique(bins)
    ]
    print("mean score: hits |", " | ".join(cells))


def print_s_lateness(name: str, results: Results) -> None:
    """Where S is clear, AIC on the horizontals shows where the swing begins, whatever the analysts' habit."""
    hits = [(label, pick) for label, pick in pick_pairs({name: results[name]}, "S") if label and pick]
    lags_s = np.array([(pick.time_ns - label.time_ns) / SECOND for label, pick in hits])
    by_aic_s = np.array([_aic_lag_s(name, label, pick) for label, pick in hits])
    clear = np.isfinite(by_aic_s)
    print(
        f"{name}: our S is {np.median(lags_s):+.3f} s after the label. On the {clear.sum()} clear ones AIC is "
        f"{np.median(by_aic_s[clear]):+.3f} s after it, "
        f"and ours {np.median((lags_s - by_aic_s)[clear]):+.3f} s after AIC"
    )


def _aic_lag_s(name: str, label: Pick, pick: Pick) -> float:
    archive = archive_of(name)
    sensor = Sensor(pick.stream.sensor, archive.channels(pick.stream.sensor))
    if (block := excerpt(archive, sensor, label.time_ns, 4.0, 1.0)) is None:
        return np.nan
    traces = traces_of(block)
    at, reach = traces.sample_at(label.time_ns), round(0.35 * traces.rate_hz)
    energy = np.square(traces.whole_motion(0, traces.motion.end)[0][:, 1:]).sum(axis=1)
    if not energy[at : at + reach].mean() > CLEAR_S_RATIO**2 * energy[at - reach : at].mean():
        return np.nan
    return (traces.time_ns(aic_onset(energy, at - reach, at + reach, 0.0)[0]) - label.time_ns) / SECOND

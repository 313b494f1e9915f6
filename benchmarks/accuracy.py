"""The picking figures of docs/accuracy.md, with each region held out of its model.

python -m benchmarks.accuracy [--reuse DIR] [--only PART ...] [--MODULE.key=value ...]
"""

from collections import Counter
from dataclasses import replace

from benchmarks import directions, picker, refits
from benchmarks.bench import (
    Models,
    both,
    changed,
    only_picks,
    options_of,
    quiet_rate,
    run_module,
    with_second_look,
)
from benchmarks.datasets import (
    GEOTHERMAL,
    MIXED,
    NOISE,
    ONE_VERTICAL,
    OTHERS,
    QUIET,
    SEQUENCES,
    SWARM,
    WINDOWS,
    catalogue,
    seiscomp_root,
)
from benchmarks.peer import picks_of
from benchmarks.scoring import Results, detection_counts, direction_score, pick_score
from scmodules.hosts.files.batch.plan import Configurations
from scmodules.model import Product
from scmodules.review.evaluation.matching import Score

SETS = (*WINDOWS, SWARM)
ALL_SETS = (*SETS, *SEQUENCES, *QUIET)


def f1_text(score: Score) -> str:
    return f"{score.f1:.3f} / {score.f1_tight:.3f}"


def print_row(title: str, results: Results, phases: str = "PS", key: str = "") -> None:
    """F1 within 0.5 and 0.1 s, or that other figure: on the windows, then on the swarm."""
    pools = [{name: results[name] for name in pool} for pool in (WINDOWS, (SWARM,))]
    scores = [pick_score(pool, phase) for pool in pools for phase in phases]
    cells = [f"{getattr(score, key):.3f}" if key else f1_text(score) for score in scores]
    if not key and set(ALL_SETS) <= results.keys():
        cells += against_phasenet(results)
    elif not key:
        cells.append(f"{quiet_rate(results[SWARM]):.1f} an hour before the swarm")
    print("|", " | ".join((title, *cells)), "|", flush=True)


def against_phasenet(results: Results) -> list[str]:
    """In the sequences, its confident P and S that are found, and our P that it backs. Then the quiet pool's others."""
    busy, quiet = (
        sum((detection_counts(name, results[name]) for name in pool), Counter[str]()) for pool in (SEQUENCES, QUIET)
    )
    found = (busy[f"{wave} confident found"] / busy[f"{wave} confident"] for wave in "PS")
    return [
        "; ".join(f"{share:.0%}" for share in found),
        f"{busy['P backed'] / busy['P made']:.0%}",
        str(quiet["P made"] - quiet["P backed"]),
    ]


def ours(first: dict[str, list[Product]], configurations: Configurations, models: Models) -> None:
    print("| | Windows P | Windows S | Swarm P | Swarm S | Sequences: P; S found | P backed | Quiet pool |")
    print_row("scphasepick and scpolar", first)
    print(f"before the swarm: {quiet_rate(first[SWARM]):.1f} P picks a station-hour")
    for key in ("within_2_sigma", "median_miss_s", "recall"):
        print_row(key, first, key=key)
    whole = {name: first[name] for name in WINDOWS} | {SWARM: with_second_look(first[SWARM], configurations, models)}
    print_row("with the second look at scazloc's origins", whole)
    print_row("within_2_sigma", whole, key="within_2_sigma")
    others = {name: both(name, configurations, models) for name in OTHERS[:2]}
    newer = {name: both(name, configurations, models) for name in (GEOTHERMAL, MIXED, ONE_VERTICAL, NOISE)}
    picker.print_table({**first, **others, **newer})
    print(f"{NOISE}: {len(only_picks(newer[NOISE], 'P'))} P picks")
    for name, made in others.items():
        print(name, *(f"{phase} {f1_text(pick_score({name: made}, phase))}" for phase in "PS"))
    for name, made in {**others, "ncedc_located": first["ncedc_located"], SWARM: first[SWARM]}.items():
        print(f"{name} back-azimuth: {direction_score({name: made})}")
    print(directions.sequence_line(SEQUENCES[0], first[SEQUENCES[0]]))
    print(directions.orientation_line(OTHERS[1], others[OTHERS[1]]))
    print(directions.slowness_line(first[SWARM]))
    directions.orientation(configurations, models, only_picks(first[SWARM], "P"), catalogue(SWARM))


def scautopick() -> None:
    """Each pool with the settings tuned for it."""
    if not seiscomp_root():
        print("scautopick: left out, since there is no SeisComP")
        return
    results = {name: picks_of(name, SWARM if name == SWARM else "windows") for name in SETS}
    print("scautopick's DFX:", direction_score({SWARM: picks_of(SWARM, SWARM, directions=True)}))
    print_row("scautopick, tuned on each pool", results)


def published(first: dict[str, list[Product]], configurations: Configurations, models: Models) -> None:
    for texts in (
        {"earlyScore": "1"},
        {"maxDelay": "1.5"},
        {"detector": "threshold"},
        {"detector": "threshold", "timing": "walkBack"},
        {"timing": "walkBack"},
        {"timing": "phaseSpectrum"},
        {"timing": "excessPhase"},
    ):
        own = changed(configurations, "scphasepick", **texts)
        print_row(str(texts), {name: run_module("scphasepick", name, own, models) for name in SETS}, "P")
    own = changed(configurations, "scpolar", s__method="published", direction__method="published")
    p_picks = {name: only_picks(first[name], "P") for name in SETS}
    results = {name: [*picks, *run_module("scpolar", name, own, models, picks)] for name, picks in p_picks.items()}
    print_row("s.method = published", results, "S")
    print("direction.method = published:", direction_score({SWARM: results[SWARM]}))


def without_each_part(configurations: Configurations, models: Models) -> None:
    def row(title: str, configurations: Configurations, models: Models) -> None:
        print_row(f"without {title}", {name: both(name, configurations, models) for name in ALL_SETS})

    row("lone S", changed(configurations, "scphasepick", loneS__enable="false"), models)
    row("the net, and so lone S", configurations, {name: replace(own, network=None) for name, own in models.items()})
    for title, blind in refits.without_each_kind(models):
        row(title, configurations, blind)


def main() -> None:
    configurations, models, parts = options_of(__doc__, ("ours", "scautopick", "published", "parts"))
    first = (
        {name: both(name, configurations, models) for name in ALL_SETS} if {"ours", "published"} & set(parts) else {}
    )
    if "ours" in parts:
        ours(first, configurations, models)
    if "scautopick" in parts:
        scautopick()
    if "published" in parts:
        published(first, configurations, models)
    if "parts" in parts:
        without_each_part(configurations, models)


if __name__ == "__main__":
    main()

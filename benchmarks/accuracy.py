"""The picking figures of docs/accuracy.md, by score.py, out of fold by station.

python -m benchmarks.accuracy [--reuse DIR] [--only PART ...] [--MODULE.key=value ...]
"""

from collections.abc import Mapping

from benchmarks import directions, refits
from benchmarks.bench import (
    Models,
    both,
    catalogue,
    changed,
    only_picks,
    options_of,
    quiet_rate,
    run_module,
    score,
    with_second_look,
)
from benchmarks.datasets import OTHERS, SWARM, WINDOWS, seiscomp_root
from benchmarks.peer import picks_of
from scmodules.hosts.files.batch.plan import Configurations
from scmodules.model import Product

SETS = (*WINDOWS, SWARM)
Results = Mapping[str, list[Product] | bytes]


def print_row(title: str, results: Results, phases: str = "PS", key: str = "") -> None:
    """F1 within 0.5 and 0.1 s, or that other figure: on the windows, then on the swarm."""
    pools = [score({name: results[name] for name in pool}) for pool in (WINDOWS, (SWARM,))]
    own = [pool[phase] for pool in pools for phase in phases]
    cells = [str(each[key]) if key else f"{each['f1@0.5']:.3f} / {each['f1@0.1']:.3f}" for each in own]
    swarm = results[SWARM]
    quiet = [] if key or isinstance(swarm, bytes) else [f"{quiet_rate(swarm):.1f}"]
    print("|", " | ".join((title, *cells, *quiet)), "|", flush=True)


def ours(first: dict[str, list[Product]], configurations: Configurations, models: Models) -> None:
    print_row("scphasepick and scpolar", first)
    for key in ("within_2_sigma", "median_miss_s", "recall@0.5"):
        print_row(key, first, key=key)
    whole = {**first, SWARM: with_second_look(first[SWARM], configurations, models)}
    print_row("with the second look at scazloc's origins", whole)
    print_row("within_2_sigma", whole, key="within_2_sigma")
    others = {name: both(name, configurations, models) for name in OTHERS[:2]}
    for name, made in others.items():
        print(
            name,
            *(
                f"{phase} {own['f1@0.5']} / {own['f1@0.1']}"
                for phase, own in score({name: made}).items()
                if phase in "PS"
            ),
        )
    for name, made in {**others, "ncedc_located": first["ncedc_located"], SWARM: first[SWARM]}.items():
        print(f"{name} back-azimuth: {score({name: made})['backazimuth']}")
    for name in ("ncedc_located", SWARM):
        print("{} polarity: {} of {} agree".format(name, *directions.polarity_agreement(name, first[name])))
    print(directions.slowness_line(first[SWARM]))
    directions.orientation(configurations, models, only_picks(first[SWARM], "P"), catalogue(SWARM))


def scautopick() -> None:
    """Each pool with the settings tuned for it."""
    if not seiscomp_root():
        print("scautopick: left out, since there is no SeisComP")
        return
    results = {name: picks_of(name, SWARM if name == SWARM else "windows") for name in SETS}
    print("scautopick's DFX:", score({SWARM: picks_of(SWARM, SWARM, directions=True)})["backazimuth"])
    print_row("scautopick, tuned on each pool", results)


def published(first: dict[str, list[Product]], configurations: Configurations, models: Models) -> None:
    for texts in (
        {"maxDelay": "1.5"},
        {"detector": "threshold"},
        {"detector": "threshold", "timing": "walkBack"},
        {"timing": "walkBack"},
        {"timing": "phaseSpectrum"},
    ):
        own = changed(configurations, "scphasepick", **texts)
        print_row(str(texts), {name: run_module("scphasepick", name, own, models) for name in SETS}, "P")
    own = changed(configurations, "scpolar", s__method="published", direction__method="published")
    p_picks = {name: only_picks(first[name], "P") for name in SETS}
    results = {name: [*picks, *run_module("scpolar", name, own, models, picks)] for name, picks in p_picks.items()}
    print_row("s.method = published", results, "S")
    print("direction.method = published:", score({SWARM: results[SWARM]})["backazimuth"])


def main() -> None:
    configurations, models, parts = options_of(__doc__, ("ours", "scautopick", "published", "kinds", "regions"))
    first = {name: both(name, configurations, models) for name in SETS} if {"ours", "published"} & set(parts) else {}
    if "ours" in parts:
        ours(first, configurations, models)
    if "scautopick" in parts:
        scautopick()
    if "published" in parts:
        published(first, configurations, models)
    for title, blind in refits.without_each_kind(models) if "kinds" in parts else ():
        print_row(f"without {title}", {name: both(name, configurations, blind) for name in SETS})
    if "regions" in parts:
        by_set = refits.without_each_region()
        print_row("each region held out whole", {name: both(name, configurations, by_set[name]) for name in SETS})


if __name__ == "__main__":
    main()

"""The figures of docs/accuracy.md on regional and distant earthquakes, beside scautopick's.

python -m benchmarks.distant [--reuse DIR] [--only PART ...] [--MODULE.key=value ...]

No set is picked with a model that has seen its region, or with weights of the slow scale that were fitted to it.
"""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from rich.console import Console
from rich.table import Table

from benchmarks import distant_weights, peer
from benchmarks.bench import Models, both, changed, locate, only_picks, options_of, with_second_look
from benchmarks.datasets import DISTANT, QUIET, REGIONAL, SEQUENCES, inventory_of, seiscomp_root, table
from benchmarks.location import holds
from benchmarks.scenarios import Scenario
from benchmarks.scoring import Results, detection_counts, location_counts
from scmodules.formats.stored.models import shipped_model
from scmodules.hosts.files.batch.plan import Configurations
from scmodules.methods.location.earth.geodesy import great_circle, wrapped
from scmodules.model import Origin, Product, current_picks
from scmodules.times import SECOND, parse_time

MUST_LOCATE = ("tele_fiji_western_us", "tele_graefenberg", "tele_switzerland")
SCENARIOS = range(10_000, 11_000)
CounterValues = Callable[[Sequence[str]], Counter[str]]

ROWS: dict[str, Callable[[CounterValues], object]] = {
    "Distant P found, of 327": lambda of: of(DISTANT)["P found"],
    "P picks made there": lambda of: of(DISTANT)["P picks"],
    "Regional P found, of 58": lambda of: of(REGIONAL)["P found"],
    "Cadiz S found, of 15": lambda of: of(REGIONAL[:1])["S found"],
    "Quiet pool: P that PhaseNet doesn't back": lambda of: of(QUIET)["P made"] - of(QUIET)["P backed"],
    "Sequences: confident P found, of 472": lambda of: of(SEQUENCES)["P confident found"],
    "Sequences: confident S found, of 288": lambda of: of(SEQUENCES)["S confident found"],
}
ORIGIN_ROWS: dict[str, Callable[[CounterValues], object]] = {
    "Misplaced and doubled origins": lambda of: sum(of((*DISTANT, *REGIONAL))[key] for key in ("misplaced", "doubled")),
    "Fiji, Graefenberg and Swiss events located, of 4": lambda of: of(MUST_LOCATE)["located"],
    "Distant events located, of 19": lambda of: of(DISTANT)["located"],
    "Regional events located, of 6": lambda of: of(REGIONAL)["located"],
}


def counts_of(results: Results) -> CounterValues:
    by_set = {name: detection_counts(name, made) + location_counts(name, made) for name, made in results.items()}
    return lambda names: sum((by_set[name] for name in names), Counter())


def ours(name: str, configurations: Configurations, models: Models) -> tuple[list[Product], list[Product]]:
    """From the modules alone, and as `scmodules run` leaves them. Taiwan's stations have no coordinates."""
    settings = configurations["scazloc"].module
    first = both(name, configurations, models)
    if name == "noise_taiwan_luhu":
        return first, first
    second = with_second_look(first, configurations, models, name)
    alone, whole = ([*made, *locate(current_picks(made), inventory_of(name), settings)] for made in (first, second))
    return alone, whole


def real(configurations: Configurations, models: Models) -> None:
    examples = {name: distant_weights.examples_of(name, models) for name in distant_weights.SETS}
    print(
        "weights fitted to all sets:",
        distant_weights.fit(list(examples.values())),
        "shipped:",
        shipped_model().odds.distant,
    )
    held_out = {}
    for name in examples:
        weights = distant_weights.fit([own for other, own in examples.items() if other != name])
        model = models.get(name) or shipped_model()
        held_out[name] = ours(name, configurations, {name: replace(model, odds=model.odds._replace(distant=weights))})
    shipped = {name: ours(name, configurations, models) for name in examples}
    columns = {
        f"{title}, {look}": counts_of({name: made[number] for name, made in results.items()})
        for title, results in (("held out", held_out), ("shipped", shipped))
        for number, look in enumerate(("alone", "second look"))
    }
    peers = {}
    if seiscomp_root():
        peers["scautopick, defaults"] = counts_of({name: peer.picks_of(name, "") for name in examples})
    printed = Table("", *columns, *peers, box=None)
    for title, figure in (ROWS | ORIGIN_ROWS).items():
        printed.add_row(title, *(str(figure(of)) for of in (columns | peers if title in ROWS else columns).values()))
    Console(width=160).print(printed)
    for name in (*DISTANT, *REGIONAL):
        describe(name, held_out[name][1])


def describe(name: str, made: list[Product]) -> None:
    labels = [(row["station"], parse_time(row["time_utc_iso"]), row) for row in table(name, "picks.csv")]
    pairs = [
        (pick, row)
        for pick in current_picks(made)
        for station, time_ns, row in labels
        if (station, row["phase"]) == (pick.stream.station, pick.phase) and abs(pick.time_ns - time_ns) < 5 * SECOND
    ]
    turns = [
        abs(wrapped(p.backazimuth_deg.value - float(row["back_azimuth_deg"]))) for p, row in pairs if p.backazimuth_deg
    ]
    if turns:
        print(f"{name}: {len(turns)} directions, median error {statistics.median(turns):.0f} degrees")
    for origin in (each for each in made if isinstance(each, Origin)):
        true = min(table(name, "events.csv"), key=lambda row: abs(parse_time(row["time"]) - origin.time_ns))
        place = float(true["latitude"]), float(true["longitude"])
        miss_km = great_circle(origin.latitude, origin.longitude, *place)[0]
        print(f"{name}: {miss_km:.0f} km off, ellipse {origin.error_km:.0f} km, inside it: {holds(origin, *place)}")


def timing(configurations: Configurations, models: Models) -> None:
    """Each other scale alone, against analysts' times: how close, and whether its errors are honest."""
    for scale, names in (("slow", ("regional_cadiz", "china_regional")), ("fast", ("coal_mine_500hz", "nevada_brady"))):
        own = changed(configurations, "scphasepick", scales=scale)
        for name in names:
            made = both(name, own, models)
            if name == "nevada_brady":
                print(f"{scale}, {name}:", dict(detection_counts(name, made)))
                continue
            for phase in "PS":
                times = [
                    (row["station"], parse_time(row["time_utc_iso"]))
                    for row in table(name, "picks.csv")
                    if row["phase"] == phase
                ]
                hits = [
                    (miss_s, pick.uncertainty_s or 0.0)
                    for pick in only_picks(made, phase)
                    for station, time_ns in times
                    if station == pick.stream.station
                    and (miss_s := abs(pick.time_ns - time_ns) / SECOND) < (2.5 if scale == "slow" else 0.1)
                ]
                print(
                    f"{scale}, {name}, {phase}: {len(hits)} of {len(times)}, median miss "
                    f"{statistics.median(miss for miss, _ in hits):.3f} s, "
                    f"within two sigma {statistics.mean(miss <= 2 * sigma for miss, sigma in hits):.2f}"
                )


def generated(configurations: Configurations, _: Models) -> None:
    grades: Counter[str] = Counter()
    inside = defaultdict(list)
    for seed in SCENARIOS:
        scenario = Scenario.random(seed, later=seed % 4 == 0)
        origins = locate(
            scenario.picks, {each.id: each.epochs for each in scenario.sensors}, configurations["scazloc"].module
        )
        grades += scenario.grades(origins)
        for origin in origins:
            assert origin.provenance
            inside[origin.provenance.method].append(holds(origin, scenario.source.latitude, scenario.source.longitude))
    print(f"{len(SCENARIOS)} generated earthquakes:", dict(grades))
    print(
        "inside the ellipse:", {method: f"{statistics.mean(own):.2f} of {len(own)}" for method, own in inside.items()}
    )


def main() -> None:
    parts = {part.__name__: part for part in (real, timing, generated)}
    configurations, models, chosen = options_of(__doc__, list(parts))
    for name in chosen:
        parts[name](configurations, models)


if __name__ == "__main__":
    main()

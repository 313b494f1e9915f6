"""`scmodules corrections`: learn station corrections from a catalogue, and say whether they help on later events."""

import argparse
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scmodules.errors import InputError
from scmodules.fitting.relocation_trial import Trial, halves, try_out
from scmodules.fitting.station_corrections import LEAST_RESIDUALS, LocatedEvent, learn
from scmodules.formats.catalogues.catalog import Catalog, read_catalog
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.epochs import for_streams
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.stored.corrections import write_corrections
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.location.corrections import NO_CORRECTIONS, Corrections
from scmodules.model import Pick, Sensor, current_picks
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.times import to_ns
from scmodules.tools.magnitude_corrections import calibrate, sized_events
from scmodules.tools.velocity_corrections import learn_velocities
from scmodules.wording import plural

SAME_ONSET_NS = to_ns(0.3)


def main(options: argparse.Namespace) -> None:
    settings = toolbox_configurations(options.config_file, options.overrides)["scazloc"].module
    catalog = read_catalog(options.catalog, reviewed=True)
    inventory = for_streams(read_inventory(options.inventory), (pick.stream for pick in catalog.picks), {}) or {}
    sensors = [Sensor(sensor, (), epochs) for sensor, epochs in inventory.items()]
    if options.picks:
        catalog = with_directions(
            catalog.at_stations_of(inventory), current_picks(Document.from_file(options.picks).picks())
        )
    events = located_events(catalog)
    corrections = learn(events, Sites(sensors), settings)
    if not corrections.stations:
        raise InputError(
            f"{options.catalog}: too few data: no station of the inventory has P arrivals of {LEAST_RESIDUALS} events "
            f"within scazloc's maxDistance; {plural(len(events), 'origin')} with picks"
        )
    write_corrections(options.out, corrections)
    print(summary(corrections, len(events)), *verdict(events, sensors, settings, options.out), sep="\n")
    print(*learn_velocities(events, sensors, settings, options.out), sep="\n")
    automatic = [read_catalog(options.picks, reviewed=False)] if options.picks else []
    sized = sized_events(events, catalog, automatic, Sites(sensors))
    print(*calibrate(sized, options.out.with_name(f"{options.out.stem}.magnitudes.cfg")), sep="\n")


def with_directions(catalog: Catalog, automatic: Sequence[Pick]) -> Catalog:
    """Give each reviewed P the direction that an automatic pick of its onset has."""
    directed = sorted((pick for pick in automatic if pick.backazimuth_deg), key=lambda pick: pick.time_ns)
    times_ns = [pick.time_ns for pick in directed]
    picks = []
    for pick in catalog.picks:
        first, last = (bisect_left(times_ns, pick.time_ns + side * SAME_ONSET_NS) for side in (-1, 1))
        twin = next((each for each in directed[first:last] if each.stream.station_key == pick.stream.station_key), None)
        if twin and pick.wave == "P":
            pick = replace(pick, backazimuth_deg=twin.backazimuth_deg, raw_backazimuth_deg=twin.raw_backazimuth_deg)
        picks.append(pick)
    return replace(catalog, picks=picks)


def located_events(catalog: Catalog) -> list[LocatedEvent]:
    """Return the events in time order. Of a station's Pn and Pg, the earlier is the one that the model predicts."""
    by_id = {pick.id: pick for pick in catalog.picks}
    events = []
    for origin in sorted(catalog.origins, key=lambda origin: origin.time_ns):
        own = [by_id[each.pick_id] for each in origin.arrivals if each.pick_id in by_id and each.time_used]
        firsts = {(pick.stream.station_key, pick.wave): pick for pick in sorted(own, key=lambda pick: -pick.time_ns)}
        if firsts:
            events.append(LocatedEvent(origin, list(firsts.values())))
    return events


def summary(corrections: Corrections, events: int) -> str:
    directed = sum(bool(own.biases_deg) for own in corrections.stations.values())
    ratio = f"Vp/Vs is {corrections.vp_vs:.2f}" if corrections.vp_vs else "they do not fix Vp/Vs"
    return (
        f"From {plural(events, 'event')}: delays for {plural(len(corrections.stations), 'station')}, "
        f"direction biases for {directed}; {ratio}."
    )


def verdict(events: Sequence[LocatedEvent], sensors: Sequence[Sensor], settings: AzLocModule, out: Path) -> list[str]:
    """Locate the later half of the events with what the earlier half taught, and without.

    Return the lines that compare them.
    """
    earlier, later = halves(events)
    trials = [
        Trial(Sites(sensors, own), settings) for own in (NO_CORRECTIONS, learn(earlier, Sites(sensors), settings))
    ]
    use = f"To use them, set corrections = {out.absolute()} for scazloc."
    scores = try_out(later, trials)
    if not scores:
        return ["Too few of the later events can be located to tell whether they help.", use]
    without, helped = scores
    return [
        f"Learnt from the earlier half and tried on {helped.events} later events, the median distance from the "
        f"catalogue's epicentre is {helped.miss_km:.2f} km, against {without.miss_km:.2f} km without them.",
        use if helped.miss_km < without.miss_km else f"They do not help. They are in {out}; leave them unused.",
    ]

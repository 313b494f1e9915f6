"""Anyone's picks and events in any format that we read, for comparing, locating and learning from."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from scmodules.errors import InputError
from scmodules.formats import fdsn, xml
from scmodules.formats.catalogues.bulletins import read_bulletin
from scmodules.formats.catalogues.objects import (
    OriginDetails,
    read_all,
    read_amplitude,
    read_details,
    read_event_type,
    read_origin,
    read_pick,
)
from scmodules.formats.files import find_files
from scmodules.formats.metadata.epochs import station_aliases
from scmodules.formats.packed import read_limited
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.model import Amplitude, Arrival, Origin, Pick, StreamID

log = logging.getLogger(__name__)

NO_EVENTS = ("not existing", "duplicate")


@dataclass(frozen=True)
class Catalog:
    """The picks and origins of one file."""

    picks: list[Pick]
    """Direct P and S, in time order."""
    origins: list[Origin]
    """One an event."""
    snrs: dict[str, float]
    """By pick, from its `snr` amplitude."""
    details: dict[str, OriginDetails] = field(default_factory=dict)
    """By origin."""
    all_pick_ids: frozenset[str] = frozenset()
    """The IDs of all its picks, also of those that were left out."""
    amplitudes: list[Amplitude] = field(default_factory=list)
    """The amplitudes of the types that give magnitudes."""
    other_picks: list[Pick] = field(default_factory=list)
    """The picks that are rejected, or of other phases."""
    event_ids: dict[str, str] = field(default_factory=dict)
    """By pick."""

    @cached_property
    def mlc_amplitudes_mm(self) -> dict[str, float]:
        """Return each pick's MLc amplitude, leaving out those that are mere bounds."""
        return {each.pick_id: each.value for each in self.amplitudes if each.type == "MLc" and not each.bound}

    def between(self, start_ns: int, end_ns: int) -> "Catalog":
        """Return it with only the picks of that span, and their origins."""
        picks, others = ([e for e in own if start_ns <= e.time_ns < end_ns] for own in (self.picks, self.other_picks))
        names = {pick.id for pick in picks}
        origins = [origin for origin in self.origins if not names.isdisjoint(origin.arrival_of)]
        return replace(self, picks=picks, other_picks=others, origins=origins)

    def at_stations_of(self, streams: Iterable[StreamID]) -> "Catalog":
        """Return it with those streams' network codes on the picks that have none, and the other way round."""
        known = {stream.station_key for stream in streams}
        aliases = station_aliases((pick.stream.station_key for pick in self.picks), known)
        own = {pick.stream.station_key for pick in self.picks} - aliases.keys() - known
        unmatched = sorted(code for network, code in own if not network and code in (key[1] for key in known))
        if unmatched:
            log.warning("%s: no network code in the catalogue, and several networks have it", ", ".join(unmatched))

        def renamed(pick: Pick) -> Pick:
            codes = aliases.get(pick.stream.station_key)
            return replace(pick, stream=StreamID(*codes, *pick.stream[2:])) if codes else pick

        return replace(self, picks=list(map(renamed, self.picks)), other_picks=list(map(renamed, self.other_picks)))


def read_catalog(source: str, reviewed: bool) -> Catalog:
    """Read the catalogue in a file, folder or glob. Among several files, one that cannot be used is named and skipped.

    A reviewed catalogue also holds the automatic picks that its analysts replaced. Those are left out.
    """
    parts = []
    faults = []
    for name, read in files_of(source):
        try:
            parts.append(catalog_in(name, read(), reviewed))
        except InputError as error:
            faults.append(str(error))
    if not parts:
        raise InputError(faults[0])
    for fault in faults:
        log.warning("%s; skipped", fault)
    return Catalog(
        sorted({pick.id: pick for part in parts for pick in part.picks}.values(), key=lambda pick: pick.time_ns),
        [origin for part in parts for origin in part.origins],
        {name: snr for part in parts for name, snr in part.snrs.items()},
        {name: details for part in parts for name, details in part.details.items()},
        frozenset(name for part in parts for name in part.all_pick_ids),
        [amplitude for part in parts for amplitude in part.amplitudes],
        [pick for part in parts for pick in part.other_picks],
        {name: event_id for part in parts for name, event_id in part.event_ids.items()},
    )


def files_of(source: str) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """Yield the name of each file of a source, and what reads it."""
    if fdsn.is_service(source):
        yield from ((source, partial(bytes, content)) for content in fdsn.Service(source).events())
        return
    for path in [Path("-")] if source == "-" else find_files(source):
        yield str(path), partial(read_limited, path)


def catalog_in(source: str, content: bytes, reviewed: bool, may_lack_picks: bool = False) -> Catalog:
    if xml.is_xml(content) or not content.strip():
        catalog = _from_xml(source, xml.parse_xml(source, content), reviewed)
    else:
        picks, origins, event_ids = read_bulletin(source, content)
        catalog = Catalog(
            [pick for pick in picks if pick.wave and not pick.rejected],
            [origin for origin, _ in origins],
            {},
            {origin.id: own for origin, own in origins},
            frozenset(pick.id for pick in picks),
            other_picks=[pick for pick in picks if pick.rejected or not pick.wave],
            event_ids=dict(event_ids),
        )
    if not (catalog.picks or (may_lack_picks and catalog.origins)):
        located = reviewed and any(origin.arrivals for origin in catalog.origins)
        raise InputError(f"{source}: has no P or S picks{' in its preferred origins' * located}")
    return catalog


def _from_xml(source: str, root: xml.Element, reviewed: bool) -> Catalog:
    if xml.name_of(root) not in ("seiscomp", "quakeml"):
        raise InputError(f"{source}: neither SCML nor QuakeML")
    nodes = {
        kind: [node for node in root.iter("{*}" + kind) if node.get("publicID")]
        for kind in ("pick", "origin", "event", "amplitude", "magnitude")
    }
    all_picks = {pick.id: pick for pick in read_all(nodes["pick"], read_pick, source)}
    picks = {name: pick for name, pick in all_picks.items() if not pick.rejected}
    origins = read_all(nodes["origin"], read_origin, source)
    if xml.name_of(root) == "quakeml":  # whose lengths are in metres
        origins = [replace(each, depth_km=each.depth_km and each.depth_km / 1000, error_km=None) for each in origins]
    if nodes["event"]:
        events = {_preferred(node): node for node in nodes["event"]}
        origins = [_in_event(origin, events[origin.id], picks) for origin in origins if origin.id in events]
    origins = [origin for origin in origins if not origin.rejected]
    phases = {arrival.pick_id: arrival.phase for origin in origins for arrival in origin.arrivals}
    chosen = [
        replace(pick, phase=phases.get(pick.id) or pick.phase) if reviewed or not pick.phase else pick
        for pick in picks.values()
        if pick.id in phases or not (reviewed and phases)
    ]
    # A companion repeats the onset of the pick that it names, and falls with it.
    chosen = [pick for pick in chosen if pick.wave and (reviewed or pick.original_id not in all_picks)]
    amplitudes = [node for node in nodes["amplitude"] if xml.text(node, "type").lower() == "snr"]
    snrs = dict(read_all(amplitudes, _snr, source))
    details = _details(source, nodes)
    if xml.name_of(root) == "quakeml":
        details = {each.id: details.get(each.id, OriginDetails()).from_quakeml_units(each.latitude) for each in origins}
    sizing = [node for node in nodes["amplitude"] if xml.text(node, "type") in AMPLITUDE_TYPES]
    return Catalog(
        sorted(chosen, key=lambda pick: pick.time_ns),
        origins,
        snrs,
        details,
        frozenset(picks),
        list(filter(None, read_all(sizing, lambda node: read_amplitude(node, all_picks), source))),
        [pick for pick in all_picks.values() if pick.rejected or not pick.wave],
        {name: origin.event_id for origin in origins if origin.event_id for name in origin.arrival_of},
    )


def _in_event(origin: Origin, event: xml.Element, picks: Mapping[str, Pick]) -> Origin:
    """Return it with its event's ID. If it has no arrivals, the picks that a QuakeML event holds are taken for them."""
    own = (picks.get(node.get("publicID", "")) for node in xml.children(event, "pick"))
    arrivals = origin.arrivals or tuple(Arrival(pick.id, pick.phase) for pick in own if pick)
    event_id = event.get("publicID", "")
    kind, probability = read_event_type(event)
    return replace(origin, arrivals=arrivals, event_id=event_id, event_type=kind, event_type_probability=probability)


def _details(source: str, nodes: dict[str, list[xml.Element]]) -> dict[str, OriginDetails]:
    """Return the errors and the magnitude of each origin.

    An origin's magnitude is its event's preferred one, or else the first that it or its event holds.
    """
    magnitudes = {node.get("publicID"): node for node in nodes["magnitude"]}
    of_event = {
        _preferred(event): magnitudes.get(xml.text(event, "preferredMagnitudeID"), xml.find(event, "magnitude"))
        for event in nodes["event"]
    }

    def read(node: xml.Element) -> tuple[str, OriginDetails]:
        name = node.get("publicID", "")
        magnitude = of_event.get(name)
        return name, read_details(node, xml.find(node, "magnitude") if magnitude is None else magnitude)

    return dict(read_all(nodes["origin"], read, source))


def _preferred(event: xml.Element) -> str:
    if xml.text(event, "type") in NO_EVENTS:
        return ""
    own = [node.get("publicID", "") for node in xml.children(event, "origin")]
    return xml.text(event, "preferredOriginID") or "".join(own[-1:]) or xml.text(event, "originReference")


def _snr(node: xml.Element) -> tuple[str, float]:
    values = (xml.number(node, path) for path in ("snr", "amplitude/value", "genericAmplitude/value"))
    return xml.text(node, "pickID"), next(filter(None, values), 0.0)

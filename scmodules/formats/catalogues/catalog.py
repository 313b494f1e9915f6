"""Anyone's picks and events from SCML or QuakeML, for comparing and for learning from."""

from dataclasses import dataclass, replace

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.catalogues.objects import read_all, read_origin, read_pick
from scmodules.model import Origin, Pick

NO_EVENTS = ("not existing", "duplicate")


@dataclass(frozen=True)
class Catalog:
    """The picks and origins of one file."""

    picks: list[Pick]
    """Direct P and S, in time order."""
    origins: list[Origin]
    """One an event, with no depth."""
    snrs: dict[str, float]
    """By pick, from its `snr` amplitude."""


def read_catalog(source: str, reviewed: bool) -> Catalog:
    """A reviewed catalogue also holds the automatic picks that its analysts replaced. Those are left out."""
    root = xml.read_xml(source)
    if xml.name_of(root) not in ("seiscomp", "quakeml"):
        raise InputError(f"{source}: neither SCML nor QuakeML")
    nodes = {
        kind: [node for node in root.iter("{*}" + kind) if node.get("publicID")]
        for kind in ("pick", "origin", "event", "amplitude")
    }
    picks = {pick.id: pick for pick in read_all(nodes["pick"], read_pick, source) if not pick.rejected}
    origins = [replace(origin, depth_km=None) for origin in read_all(nodes["origin"], read_origin, source)]
    if nodes["event"]:
        preferred = set(map(_preferred, nodes["event"]))
        origins = [origin for origin in origins if origin.id in preferred]
    origins = [origin for origin in origins if not origin.rejected]
    phases = {arrival.pick_id: arrival.phase for origin in origins for arrival in origin.arrivals}
    chosen = [
        replace(pick, phase=phases.get(pick.id) or pick.phase) if reviewed or not pick.phase else pick
        for pick in picks.values()
        if pick.id in phases or not (reviewed and phases)
    ]
    # A companion repeats the onset of the pick that it names.
    chosen = [pick for pick in chosen if pick.wave and (reviewed or pick.comment("originalPick") not in picks)]
    if not chosen:
        raise InputError(f"{source}: has no P or S picks{' in its preferred origins' * (reviewed and bool(phases))}")
    amplitudes = [node for node in nodes["amplitude"] if xml.text(node, "type").lower() == "snr"]
    return Catalog(sorted(chosen, key=lambda pick: pick.time_ns), origins, dict(read_all(amplitudes, _snr, source)))


def _preferred(event: xml.Element) -> str:
    if xml.text(event, "type") in NO_EVENTS:
        return ""
    own = [node.get("publicID", "") for node in xml.children(event, "origin")]
    return xml.text(event, "preferredOriginID") or "".join(own[-1:]) or xml.text(event, "originReference")


def _snr(node: xml.Element) -> tuple[str, float]:
    values = (xml.number(node, path) for path in ("snr", "amplitude/value", "genericAmplitude/value"))
    return xml.text(node, "pickID"), next(filter(None, values), 0.0)

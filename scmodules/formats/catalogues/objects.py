"""Picks and origins from their XML elements, which SCML and QuakeML spell almost alike."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeVar

from scmodules.formats import xml
from scmodules.formats.catalogues.facts import (
    EVENT_TYPE_PROBABILITY,
    PROBABILITY,
    arrival_from,
    bound_from,
    pick_from,
    plain_unit,
    probability_from,
)
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES, PER_METRE
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Amplitude, Arrival, Estimate, Origin, Pick, StreamID
from scmodules.times import NEVER

log = logging.getLogger(__name__)

Value = TypeVar("Value")
_CODES = [f"{code}Code" for code in StreamID._fields]


class OriginDetails(NamedTuple):
    """What another's catalogue says of an origin, beyond what the modules need."""

    magnitude: float | None = None
    magnitude_type: str = ""
    rms_s: float | None = None
    time_sigma_s: float | None = None
    north_sigma_km: float | None = None
    east_sigma_km: float | None = None
    depth_sigma_km: float | None = None

    def from_quakeml_units(self, latitude: float) -> "OriginDetails":
        """Convert from QuakeML's units, in which the epicentre's errors are in degrees and the depth's in metres."""
        return self._replace(
            north_sigma_km=self.north_sigma_km and self.north_sigma_km * KM_PER_DEG,
            east_sigma_km=self.east_sigma_km and self.east_sigma_km * KM_PER_DEG * math.cos(math.radians(latitude)),
            depth_sigma_km=self.depth_sigma_km and self.depth_sigma_km / 1000,
        )


def read_all(nodes: Iterable[xml.Element], read: Callable[[xml.Element], Value], source: str) -> list[Value]:
    """Read each element. One that cannot be read costs a line in the log, and no more."""
    values = []
    for node in nodes:
        try:
            values.append(read(node))
        except ValueError as error:
            log.warning("%s: %s %s is not used: %s", source, xml.name_of(node), node.get("publicID"), error)
    return values


def _time(node: xml.Element, text: str | None) -> int:
    time_ns = xml.time(node, text, NEVER)
    if time_ns == NEVER:
        raise ValueError("it has no time")
    return time_ns


def read_pick(node: xml.Element) -> Pick:
    children = xml.named_children(node)
    parts = dict(reversed(children))
    stream = parts.get("waveformID")
    if stream is None:
        raise ValueError("it has no waveformID")
    texts = {name: text.strip() for name, child in parts.items() if (text := child.text)}
    time = xml.texts(parts.get("time"))
    creation = xml.texts(parts.get("creationInfo"))
    return pick_from(
        id=node.get("publicID", ""),
        stream=_stream(*map(stream.get, _CODES)),
        time_ns=_time(node, time.get("value")),
        phase=texts.get("phaseHint", ""),
        uncertainty_s=_uncertainty(node, "time"),
        onset=texts.get("onset") or None,
        polarity=texts.get("polarity") or None,
        method=texts.get("methodID", ""),
        comments=[_comment(child) for name, child in children if name == "comment"],
        creation_ns=xml.time(node, creation.get("creationTime"), 0),
        author=creation.get("author", ""),
        agency=creation.get("agencyID", ""),
        rejected=texts.get("evaluationStatus") == "rejected",
        manual=texts.get("evaluationMode") == "manual",
        backazimuth_deg=_estimate(node, "backazimuth") if "backazimuth" in parts else None,
        slowness_s_deg=_estimate(node, "horizontalSlowness") if "horizontalSlowness" in parts else None,
    )


@lru_cache(maxsize=4096)
def _stream(*codes: str | None) -> StreamID:
    return StreamID.from_codes(*(code or "" for code in codes))


def _comment(node: xml.Element) -> tuple[str, str]:
    texts = xml.texts(node)
    return texts.get("id") or node.get("id", "").rpartition("/")[2], texts.get("text", "")


def _estimate(node: xml.Element, name: str) -> Estimate | None:
    value = xml.number(node, f"{name}/value")
    return None if value is None else Estimate(value, _uncertainty(node, name))


def _uncertainty(node: xml.Element, name: str) -> float | None:
    stated = xml.number(node, f"{name}/uncertainty")
    if stated is not None:
        return stated
    return uncertainty_of(None, *(xml.number(node, f"{name}/{side}Uncertainty") for side in ("lower", "upper")))


def uncertainty_of(stated: float | None, lower: float | None, upper: float | None) -> float | None:
    """Return a pick's error.

    An analyst's pick often has one error before it and another after it. Their mean then stands for both.

    >>> uncertainty_of(0.1, 1, 1), uncertainty_of(None, 0.25, 0.75), uncertainty_of(None, None, None)
    (0.1, 0.5, None)
    """
    sides = [each for each in (lower, upper) if each is not None]
    return sum(sides) / len(sides) if stated is None and sides else stated


def _arrival(node: xml.Element) -> Arrival:
    weighed = xml.number(node, "weight") != 0
    used = (
        weighed and xml.text(node, f"{kind}Used") not in ("false", "0") and xml.number(node, f"{kind}Weight") != 0
        for kind in ("time", "backazimuth")
    )
    arrival = arrival_from(xml.text(node, "pickID"), xml.text(node, "phase"), next(used), next(used))
    takeoff_deg = xml.number(node, "takeOffAngle") or xml.number(node, "takeoffAngle/value")
    return replace(arrival, residual_s=xml.number(node, "timeResidual"), takeoff_deg=takeoff_deg)


def read_origin(node: xml.Element) -> Origin:
    latitude = xml.number(node, "latitude/value")
    longitude = xml.number(node, "longitude/value")
    if latitude is None or longitude is None or abs(latitude) > 90:
        raise ValueError("it has no valid epicentre")
    stations = xml.number(node, "quality/usedStationCount")
    farthest_deg = xml.number(node, "quality/maximumDistance")
    return Origin(
        id=node.get("publicID", ""),
        time_ns=_time(node, xml.text(node, "time/value")),
        latitude=latitude,
        longitude=longitude,
        depth_km=xml.number(node, "depth/value"),
        arrivals=tuple(map(_arrival, xml.children(node, "arrival"))),
        rejected=xml.text(node, "evaluationStatus") == "rejected",
        agency=xml.text(node, "creationInfo/agencyID"),
        manual=xml.text(node, "evaluationMode") == "manual",
        stations=None if stations is None else int(stations),
        gap_deg=xml.number(node, "quality/azimuthalGap"),
        error_km=xml.number(node, "uncertainty/maxHorizontalUncertainty")
        or xml.number(node, "uncertainty/horizontalUncertainty"),
        probability=probability_from(map(_comment, xml.children(node, "comment"))),
        farthest_km=farthest_deg and farthest_deg * KM_PER_DEG,
    )


def read_event_type(event: xml.Element) -> tuple[str, float | None]:
    """Return an event's type, and its probability if it is one that we gave."""
    comments = dict(map(_comment, xml.children(event, "comment")))
    return xml.text(event, "type"), probability_from([(PROBABILITY, comments.get(EVENT_TYPE_PROBABILITY, ""))])


def read_amplitude(node: xml.Element, picks: Mapping[str, Pick]) -> Amplitude | None:
    """Return one of a type that gives magnitudes, in that type's unit, if it has a value, a pick and a known unit."""
    kind = AMPLITUDE_TYPES[xml.text(node, "type")]
    pick = picks.get(xml.text(node, "pickID"))
    bound = bound_from(_comment(each)[0] for each in xml.children(node, "comment"))
    unit = xml.text(node, "unit")
    # SeisComP's own may name no unit.
    factor = {"": 1.0, kind.unit: 1.0, "m": PER_METRE[kind.unit]}.get(plain_unit(unit) if bound else unit, 0.0)
    value = factor * (xml.number(node, "amplitude/value") or xml.number(node, "genericAmplitude/value") or 0.0)
    if pick is None or not value > 0:
        return None
    place = xml.find(node, "waveformID")
    return Amplitude(
        id=node.get("publicID", ""),
        pick_id=pick.id,
        stream=pick.stream if place is None else _stream(*map(place.get, _CODES)),
        type=kind.name,
        value=value,
        time_ns=xml.time(node, xml.text(node, "timeWindow/reference"), pick.time_ns),
        window_s=(
            abs(xml.number(node, "timeWindow/begin") or 0.0),
            xml.number(node, "timeWindow/end") or kind.signal_end_s,
        ),
        unit=kind.unit,
        period_s=xml.number(node, "period/value"),
        snr=xml.number(node, "snr"),
        creation_ns=pick.time_ns,
        bound=bound,
    )


def read_details(node: xml.Element, magnitude: xml.Element | None) -> OriginDetails:
    """Read the errors and the quality of an origin's element."""
    values = (None,) if magnitude is None else (xml.number(magnitude, f"{name}/value") for name in ("magnitude", "mag"))
    return OriginDetails(
        next((value for value in values if value is not None), None),
        "" if magnitude is None else xml.text(magnitude, "type"),
        xml.number(node, "quality/standardError"),
        *(_uncertainty(node, name) for name in ("time", "latitude", "longitude", "depth")),
    )

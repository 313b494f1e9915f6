"""Between SeisComP's objects and our values. What SeisComP lends to a callback is copied, never kept."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from seiscomp import core, datamodel

from scmodules.formats.catalogues.facts import arrival_from, pick_from, probability_from
from scmodules.formats.catalogues.fields import Fields, TimeValue, fields_of
from scmodules.formats.catalogues.objects import uncertainty_of
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import (
    Arrival,
    Authorship,
    Comments,
    Estimate,
    Magnitude,
    Note,
    Origin,
    Pick,
    PickUpdate,
    Product,
    StatusChange,
    StreamID,
)
from scmodules.times import SECOND

Value = TypeVar("Value")
NO_TIME = core.Time() if issubclass(core.Time, core.TimeSpan) else None
"""An open end, as SeisComP 6 and 7 spell it."""

_CLASSES = {
    "time": datamodel.TimeQuantity,
    "timeWindow": datamodel.TimeWindow,
    "creationInfo": datamodel.CreationInfo,
    "comment": datamodel.Comment,
    "quality": datamodel.OriginQuality,
    "uncertainty": datamodel.OriginUncertainty,
    "arrival": datamodel.Arrival,
    "stationMagnitudeContribution": datamodel.StationMagnitudeContribution,
}
"""The classes of nested attributes and children; the rest are a RealQuantity."""
_ENUMS = {
    "onset": "EPickOnset",
    "polarity": "EPickPolarity",
    "evaluationMode": "EEvaluationMode",
    "evaluationStatus": "EEvaluationStatus",
    "depthType": "EOriginDepthType",
    "preferredDescription": "EOriginUncertaintyDescription",
}


def optional(getter: Callable[[], Value]) -> Value | None:
    """Return an attribute, or None if it is not set. SeisComP raises ValueError for an attribute that is not set."""
    try:
        value = getter()
    except ValueError:
        return None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def each(parent: Any, name: str) -> Iterator[Any]:
    return (getattr(parent, name)(i) for i in range(getattr(parent, name + "Count")()))


def to_ns(time: Any) -> int:
    return int(time.seconds()) * SECOND + int(time.microseconds()) * 1000


def to_time(time_ns: int) -> Any:
    return core.Time(*divmod((time_ns + 500) // 1000, 1_000_000))


def read_pick(pick: Any) -> Pick:
    stream = pick.waveformID()
    creation = optional(pick.creationInfo)
    created = optional(creation.creationTime) if creation else None
    return pick_from(
        id=pick.publicID(),
        stream=StreamID.from_codes(
            stream.networkCode(), stream.stationCode(), stream.locationCode(), stream.channelCode()
        ),
        time_ns=to_ns(pick.time().value()),
        phase=optional(lambda: pick.phaseHint().code()) or "",
        uncertainty_s=_uncertainty(pick.time()),
        method=pick.methodID(),
        onset=_enum_name("onset", optional(pick.onset)),
        polarity=_enum_name("polarity", optional(pick.polarity)),
        creation_ns=0 if created is None else to_ns(created),
        author=creation.author() if creation else "",
        agency=creation.agencyID() if creation else "",
        manual=optional(pick.evaluationMode) == datamodel.MANUAL,
        rejected=optional(pick.evaluationStatus) == datamodel.REJECTED,
        comments=tuple((comment.id(), comment.text()) for comment in each(pick, "comment")),
        backazimuth_deg=_estimate(optional(pick.backazimuth)),
        slowness_s_deg=_estimate(optional(pick.horizontalSlowness)),
    )


def _enum_name(attribute: str, number: int | None) -> str | None:
    return None if number is None else getattr(datamodel, _ENUMS[attribute] + "Names").name(number)


def _estimate(quantity: Any) -> Estimate | None:
    value = None if quantity is None else optional(quantity.value)
    return None if value is None else Estimate(value, _uncertainty(quantity))


def _uncertainty(quantity: Any) -> float | None:
    return uncertainty_of(*map(optional, (quantity.uncertainty, quantity.lowerUncertainty, quantity.upperUncertainty)))


def read_arrival(arrival: Any) -> Arrival:
    weighed = optional(arrival.weight) != 0
    used = (weighed and optional(flag) is not False for flag in (arrival.timeUsed, arrival.backazimuthUsed))
    return arrival_from(arrival.pickID(), arrival.phase().code(), next(used), next(used))


def read_origin(origin: Any) -> Origin | None:
    latitude = optional(origin.latitude().value)
    longitude = optional(origin.longitude().value)
    if latitude is None or longitude is None or abs(latitude) > 90:
        return None
    farthest_deg = optional(lambda: origin.quality().maximumDistance())
    return Origin(
        id=origin.publicID(),
        time_ns=to_ns(origin.time().value()),
        latitude=latitude,
        longitude=longitude,
        depth_km=optional(lambda: origin.depth().value()),
        arrivals=tuple(map(read_arrival, each(origin, "arrival"))),
        agency=optional(lambda: origin.creationInfo().agencyID()) or "",
        rejected=optional(origin.evaluationStatus) == datamodel.REJECTED,
        manual=optional(origin.evaluationMode) == datamodel.MANUAL,
        confirmed=optional(origin.evaluationStatus) in (datamodel.CONFIRMED, datamodel.REVIEWED, datamodel.FINAL),
        probability=probability_from((comment.id(), comment.text()) for comment in each(origin, "comment")),
        stations=optional(lambda: origin.quality().usedStationCount()),
        gap_deg=optional(lambda: origin.quality().azimuthalGap()),
        error_km=optional(lambda: origin.uncertainty().maxHorizontalUncertainty())
        or optional(lambda: origin.uncertainty().horizontalUncertainty()),
        farthest_km=farthest_deg and farthest_deg * KM_PER_DEG,
    )


def copy_of(thing: Any) -> Any:
    """Copy an object's attributes, without its children and under no registered ID."""
    return getattr(datamodel, thing.className()).Cast(thing.clone())


def notifiers(
    product: Product, authorship: Authorship, stamp_ns: int, original: Any = None, revised: bool = False
) -> list[Any]:
    """Return a notifier for the object and one for each child, since a notifier carries no children.

    An update replaces all of a pick's attributes, so it needs the `original` to build on. A `revised`
    object has been sent before, and only its attributes are replaced.
    """
    fields = fields_of(product, authorship, stamp_ns)
    made = []
    if not isinstance(product, PickUpdate | Note | Magnitude):
        parent = _public_object(type(product).__name__, product.id, fields)
        made.append(datamodel.Notifier("EventParameters", datamodel.OP_UPDATE if revised else datamodel.OP_ADD, parent))
    elif isinstance(product, PickUpdate) and product.backazimuth_deg:
        parent = _fill(copy_of(original), fields)
        creation = optional(parent.creationInfo)
        if creation:
            creation.setModificationTime(to_time(stamp_ns))
        made.append(datamodel.Notifier("EventParameters", datamodel.OP_UPDATE, parent))
    if revised:
        return made
    return made + _child_notifiers(product.origin_id if isinstance(product, Magnitude) else product.id, fields)


def status_notifier(change: StatusChange, original: Any, stamp_ns: int) -> Any:
    """Return the update of an origin that has only another status than the `original`."""
    origin = copy_of(original)
    origin.setEvaluationStatus(datamodel.REJECTED if change.rejected else None)
    creation = optional(origin.creationInfo)
    if creation:
        creation.setModificationTime(to_time(stamp_ns))
    return datamodel.Notifier("EventParameters", datamodel.OP_UPDATE, origin)


def comment_notifiers(parent_id: str, sent: Comments, wanted: Comments) -> list[Any]:
    """Return those that turn an object's comments as they were sent into the wanted ones."""
    changes = [(datamodel.OP_REMOVE, each) for each in sent if each not in wanted]
    changes += [(datamodel.OP_ADD, each) for each in wanted if each not in sent]
    return [
        datamodel.Notifier(parent_id, operation, _convert("comment", {"id": name, "text": text}))
        for operation, (name, text) in changes
    ]


def _child_notifiers(parent_id: str, fields: Fields) -> list[Any]:
    made: list[Any] = []
    for name, children in fields.items():
        for child in children if isinstance(children, list) else ():
            public_id = child.get("publicID")
            if public_id:
                thing = _public_object(name[0].upper() + name[1:], public_id, child)
                made += datamodel.Notifier(parent_id, datamodel.OP_ADD, thing), *_child_notifiers(public_id, child)
            else:
                made.append(datamodel.Notifier(parent_id, datamodel.OP_ADD, _convert(name, child)))
    return made


def _public_object(kind: str, public_id: str, fields: Fields) -> Any:
    """Make an unregistered object, which cannot clash with one of the same ID that is still alive."""
    registering = datamodel.PublicObject.IsRegistrationEnabled()
    datamodel.PublicObject.SetRegistrationEnabled(False)
    try:
        return _fill(getattr(datamodel, kind).Create(public_id), fields)
    finally:
        datamodel.PublicObject.SetRegistrationEnabled(registering)


def _fill(target: Any, fields: Fields) -> Any:
    for name, value in fields.items():
        if not isinstance(value, list) and name != "publicID":
            getattr(target, f"set{name[0].upper()}{name[1:]}")(_convert(name, value))
    return target


def _convert(name: str, value: Any) -> Any:
    if isinstance(value, dict):
        return _fill(_CLASSES.get(name, datamodel.RealQuantity)(), value)
    if isinstance(value, TimeValue):
        return to_time(value.time_ns)
    if isinstance(value, StreamID):
        return datamodel.WaveformStreamID(*value, "")
    if name in _ENUMS:
        names = getattr(datamodel, _ENUMS[name] + "Names")
        count = getattr(datamodel, _ENUMS[name] + "Quantity")
        return next(number for number in range(count) if names.name(number) == value)
    return datamodel.Phase(value) if name in ("phaseHint", "phase") else value

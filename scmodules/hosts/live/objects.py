"""Between SeisComP's objects and our values. What SeisComP lends to a callback is copied, never kept."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from seiscomp import core, datamodel

from scmodules.formats.fields import Fields, Moment, fields_of
from scmodules.model import Arrival, Credit, Origin, Pick, Product, StreamID
from scmodules.times import SECOND

Value = TypeVar("Value")

_CLASSES = {
    "time": datamodel.TimeQuantity,
    "timeWindow": datamodel.TimeWindow,
    "creationInfo": datamodel.CreationInfo,
    "comment": datamodel.Comment,
}
"""Of nested attributes and children; the rest are a RealQuantity."""
_ENUMS = {"onset": "EPickOnset", "polarity": "EPickPolarity", "evaluationMode": "EEvaluationMode"}


def optional(getter: Callable[[], Value]) -> Value | None:
    """SeisComP raises ValueError for an attribute that is not set."""
    try:
        value = getter()
    except ValueError:
        return None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_ns(time: Any) -> int:
    return int(time.seconds()) * SECOND + int(time.microseconds()) * 1000


def to_time(time_ns: int) -> Any:
    return core.Time(*divmod((time_ns + 500) // 1000, 1_000_000))


def read_pick(pick: Any) -> Pick:
    stream = pick.waveformID()
    return Pick(
        id=pick.publicID(),
        stream=StreamID.from_codes(
            stream.networkCode(), stream.stationCode(), stream.locationCode(), stream.channelCode()
        ),
        time_ns=to_ns(pick.time().value()),
        phase=optional(lambda: pick.phaseHint().code()) or "",
        uncertainty_s=optional(lambda: pick.time().uncertainty()),
        method=pick.methodID(),
        author=optional(lambda: pick.creationInfo().author()) or "",
        rejected=optional(pick.evaluationStatus) == datamodel.REJECTED,
    )


def read_origin(origin: Any) -> Origin | None:
    latitude, longitude = optional(origin.latitude().value), optional(origin.longitude().value)
    if latitude is None or longitude is None or abs(latitude) > 90:
        return None
    arrivals = (origin.arrival(i) for i in range(origin.arrivalCount()))
    return Origin(
        id=origin.publicID(),
        time_ns=to_ns(origin.time().value()),
        latitude=latitude,
        longitude=longitude,
        depth_km=optional(lambda: origin.depth().value()),
        arrivals=tuple(Arrival(arrival.pickID(), arrival.phase().code()) for arrival in arrivals),
        rejected=optional(origin.evaluationStatus) == datamodel.REJECTED,
    )


def notifiers(product: Product, credit: Credit, created_ns: int) -> list[Any]:
    """One for the object, then one for each child, since a notifier carries none."""
    fields = fields_of(product, credit, created_ns)
    # Unregistered, the object cannot clash with one of the same ID that is still alive.
    registering = datamodel.PublicObject.IsRegistrationEnabled()
    datamodel.PublicObject.SetRegistrationEnabled(False)
    try:
        parent = _fill(getattr(datamodel, type(product).__name__).Create(product.id), fields)
    finally:
        datamodel.PublicObject.SetRegistrationEnabled(registering)
    made = [datamodel.Notifier("EventParameters", datamodel.OP_ADD, parent)]
    for name, children in fields.items():
        if isinstance(children, list):
            made += [datamodel.Notifier(product.id, datamodel.OP_ADD, _convert(name, child)) for child in children]
    return made


def _fill(target: Any, fields: Fields) -> Any:
    for name, value in fields.items():
        if not isinstance(value, list):
            getattr(target, f"set{name[0].upper()}{name[1:]}")(_convert(name, value))
    return target


def _convert(name: str, value: Any) -> Any:
    if isinstance(value, dict):
        return _fill(_CLASSES.get(name, datamodel.RealQuantity)(), value)
    if isinstance(value, Moment):
        return to_time(value.time_ns)
    if isinstance(value, StreamID):
        return datamodel.WaveformStreamID(*value, "")
    if name in _ENUMS:
        names, count = getattr(datamodel, _ENUMS[name] + "Names"), getattr(datamodel, _ENUMS[name] + "Quantity")
        return next(number for number in range(count) if names.name(number) == value)
    return datamodel.Phase(value) if name == "phaseHint" else value

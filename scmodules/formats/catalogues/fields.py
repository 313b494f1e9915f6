"""Our products in the terms of SeisComP's data model, in its schema's order.

The SCML writer and the live host both build from this, so a file and the bus cannot come to differ.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scmodules.formats.catalogues.facts import comments_of, unit_of
from scmodules.model import (
    Amplitude,
    Arrival,
    Authorship,
    Event,
    EventCommand,
    Magnitude,
    Note,
    Origin,
    Pick,
    PickUpdate,
    Product,
    StationMagnitude,
    StatusChange,
)
from scmodules.times import format_time

Fields = dict[str, Any]
"""By attribute: a plain value, a `TimeValue`, a `StreamID`, nested `Fields`, or a list of children."""


@dataclass(frozen=True, slots=True)
class TimeValue:
    """A time among the fields, so that it is not taken for a plain integer."""

    time_ns: int

    def __str__(self) -> str:
        return format_time(self.time_ns)


def fields_of(product: Product, authorship: Authorship, stamp_ns: int) -> Fields:
    """Return a product's fields. An update has only those that it sets, and a magnitude those added to its origin."""
    assert not isinstance(product, StatusChange | EventCommand), "only a daemon has these, and they are no objects"
    comments = _comments(product)
    if isinstance(product, Note):
        return {"comment": comments}
    if isinstance(product, PickUpdate):
        return _set(**_direction(product), comment=comments)
    creation = _set(agencyID=authorship.agency, author=authorship.author, creationTime=TimeValue(stamp_ns))
    if isinstance(product, Magnitude):
        return _magnitudes([product], creation)
    if isinstance(product, Event):
        return _set(
            preferredOriginID=product.origin_id,
            preferredMagnitudeID=product.magnitude_id,
            type=product.type,
            typeCertainty="suspected" if product.type_probability else None,  # only a person can know
            creationInfo=creation,
            comment=comments,
            originReference=[product.origin_id],
        )
    if isinstance(product, Amplitude):
        return _set(**_amplitude(product), evaluationMode="automatic", creationInfo=creation, comment=comments)
    common = {
        "evaluationMode": "manual" if product.manual else "automatic",
        "evaluationStatus": "rejected" if product.rejected else _status(product),
        "creationInfo": creation,
        "comment": comments,
    }
    if isinstance(product, Origin):
        arrivals = [_arrival(arrival) for arrival in product.arrivals]
        return _set(**_origin(product), **common, arrival=arrivals, **_magnitudes(product.magnitudes, creation))
    return _set(**_pick(product), **common)


def _status(product: Pick | Origin) -> str | None:
    """Return a product's evaluation status.

    scautoloc warns of each pick that has no status. But scalert takes a preliminary origin for an XXL alert.
    """
    return "preliminary" if isinstance(product, Pick) and not product.manual else None


def given_fields(given: Pick | Origin) -> Fields:
    """Return the fields of another author's object that was read from another format."""
    if isinstance(given, Pick):
        comments = [_set(text=text, id=name) for name, text in comments_of(given) if text]
        creation = _set(agencyID=given.agency, author=given.author) or None
        mode = "manual" if given.manual else None
        attributes = _pick(given) | {"slownessMethodID": None}
        return _set(**attributes, evaluationMode=mode, creationInfo=creation, comment=comments)
    return _set(
        time=_quantity(TimeValue(given.time_ns)),
        latitude=_quantity(given.latitude),
        longitude=_quantity(given.longitude),
        depth=_quantity(given.depth_km),
        evaluationMode="manual" if given.manual else None,
        arrival=[_arrival(each) for each in given.arrivals],
    )


def _set(**fields: Any) -> Fields:
    return {name: value for name, value in fields.items() if value is not None and value != ""}


def _quantity(value: float | TimeValue | None, uncertainty: float | None = None) -> Fields | None:
    if value is None:
        return None
    return {"value": value} if uncertainty is None else {"value": value, "uncertainty": uncertainty}


def _pick(pick: Pick) -> Fields:
    return _set(
        time=_quantity(TimeValue(pick.time_ns), pick.uncertainty_s),
        waveformID=pick.stream,
        methodID=pick.method,
        **_direction(pick),
        onset=pick.onset,
        phaseHint=pick.phase,
        polarity=pick.polarity,
    )


def _direction(pick: Pick | PickUpdate) -> Fields:
    return _set(
        horizontalSlowness=pick.slowness_s_deg and _quantity(*pick.slowness_s_deg),
        backazimuth=pick.backazimuth_deg and _quantity(*pick.backazimuth_deg),
        slownessMethodID=pick.slowness_s_deg and "scpolar",
    )


def _amplitude(amplitude: Amplitude) -> Fields:
    before_s, after_s = amplitude.window_s
    return _set(
        type=amplitude.type,
        amplitude=_quantity(float(f"{amplitude.value:.6g}")),
        timeWindow={
            "reference": TimeValue(amplitude.time_ns),
            "begin": 0.0 - round(before_s, 6),
            "end": round(after_s, 6),
        },
        period=_quantity(amplitude.period_s and float(f"{amplitude.period_s:.4g}")),
        snr=amplitude.snr,
        unit=unit_of(amplitude),
        pickID=amplitude.pick_id,
        waveformID=amplitude.stream,
        filterID=amplitude.filter,
    )


def _origin(origin: Origin) -> Fields:
    """Return an origin's fields. As everywhere in SeisComP, the errors of latitude and longitude are in km."""
    how = origin.provenance
    assert how, "only our own origins are written"
    used = [arrival for arrival in origin.arrivals if arrival.weight]
    distances_deg = [arrival.distance_deg or 0.0 for arrival in used]
    return _set(
        time=_quantity(TimeValue(origin.time_ns), how.time_sigma_s or None),
        latitude=_quantity(origin.latitude, how.north_sigma_km or None),
        longitude=_quantity(origin.longitude, how.east_sigma_km or None),
        depth=_quantity(origin.depth_km, how.depth_sigma_km),
        depthType="operator assigned" if how.depth_fixed else "from location",
        methodID=how.method,
        earthModelID=how.earth_model,
        quality=_set(
            associatedPhaseCount=len(origin.arrivals),
            usedPhaseCount=len(used),
            associatedStationCount=how.associated_stations,
            usedStationCount=origin.stations,
            standardError=how.rms_s,
            azimuthalGap=origin.gap_deg,
            maximumDistance=max(distances_deg),
            minimumDistance=min(distances_deg),
            medianDistance=statistics.median(distances_deg),
        ),
        uncertainty=_set(
            minHorizontalUncertainty=how.minor_error_km,
            maxHorizontalUncertainty=origin.error_km,
            azimuthMaxHorizontalUncertainty=how.error_azimuth_deg,
            preferredDescription="uncertainty ellipse",
            confidenceLevel=90.0,
        )
        if origin.error_km is not None
        else None,
    )


def _magnitudes(magnitudes: Sequence[Magnitude], creation: Fields) -> Fields:
    """Return them as an origin's children."""
    return {
        "stationMagnitude": [
            _set(
                publicID=station.id,
                originID=magnitude.origin_id,
                magnitude=_quantity(station.value, station.sigma),
                type=magnitude.type,
                amplitudeID=station.amplitude_id,
                waveformID=station.stream,
                creationInfo=creation,
                comment=_comments(station),
            )
            for magnitude in magnitudes
            for station in magnitude.stations
        ],
        "magnitude": [
            {
                "publicID": magnitude.id,
                "magnitude": _quantity(magnitude.value, magnitude.spread),
                "type": magnitude.type,
                "originID": magnitude.origin_id,
                "methodID": "median",
                "stationCount": magnitude.station_count,
                "creationInfo": creation,
                "comment": _comments(magnitude),
                "stationMagnitudeContribution": [
                    {
                        "stationMagnitudeID": each.id,
                        "residual": round(each.value - magnitude.value, 2),
                        "weight": float(each.is_used),
                    }
                    for each in magnitude.stations
                ],
            }
            for magnitude in magnitudes
        ],
    }


def _comments(product: Product | StationMagnitude) -> list[Fields]:
    return [{"text": text, "id": name} for name, text in comments_of(product)]


def _arrival(arrival: Arrival) -> Fields:
    return _set(
        pickID=arrival.pick_id,
        phase=arrival.phase,
        azimuth=arrival.azimuth_deg,
        distance=arrival.distance_deg,
        takeOffAngle=arrival.takeoff_deg,
        timeResidual=arrival.residual_s,
        backazimuthResidual=arrival.backazimuth_residual_deg,
        timeUsed=arrival.time_used,
        horizontalSlownessUsed=False,
        backazimuthUsed=arrival.backazimuth_used,
        weight=arrival.weight,
    )

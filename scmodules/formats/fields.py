"""Our products in the terms of SeisComP's data model, in its schema's order.

The SCML writer and the live host both build from this, so a file and the bus cannot come to differ.
"""

from dataclasses import dataclass
from typing import Any

from scmodules.model import Amplitude, Credit, Pick, Product
from scmodules.times import format_time

Fields = dict[str, Any]
"""By attribute: a plain value, a `Moment`, a `StreamID`, nested `Fields`, or a list of children."""


@dataclass(frozen=True, slots=True)
class Moment:
    time_ns: int

    def __str__(self) -> str:
        return format_time(self.time_ns)


def fields_of(product: Product, credit: Credit, created_ns: int) -> Fields:
    own = _pick(product) if isinstance(product, Pick) else _amplitude(product)
    return _set(
        **own,
        evaluationMode="automatic",
        creationInfo=_set(agencyID=credit.agency, author=credit.author, creationTime=Moment(created_ns)),
        comment=[{"text": text, "id": name} for name, text in product.comments],
    )


def _set(**fields: Any) -> Fields:
    return {name: value for name, value in fields.items() if value is not None and value != ""}


def _quantity(value: float | Moment | None, uncertainty: float | None = None) -> Fields | None:
    return None if value is None else _set(value=value, uncertainty=uncertainty)


def _pick(pick: Pick) -> Fields:
    return _set(
        time=_quantity(Moment(pick.time_ns), pick.uncertainty_s),
        waveformID=pick.stream,
        methodID=pick.method,
        onset=pick.onset,
        phaseHint=pick.phase,
        polarity=pick.polarity,
    )


def _amplitude(amplitude: Amplitude) -> Fields:
    before_s, after_s = amplitude.window_s
    return _set(
        type=amplitude.type,
        amplitude=_quantity(float(f"{amplitude.value:.6g}")),
        timeWindow={
            "reference": Moment(amplitude.time_ns),
            "begin": 0.0 - round(before_s, 6),
            "end": round(after_s, 6),
        },
        period=_quantity(amplitude.period_s and float(f"{amplitude.period_s:.4g}")),
        snr=amplitude.snr,
        unit=amplitude.unit,
        pickID=amplitude.pick_id,
        waveformID=amplitude.stream,
    )

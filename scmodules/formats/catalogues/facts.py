"""The fields that SeisComP's data model lacks, and the comments, units and IDs that carry them.

Every writer and every reader of picks, on the bus, in XML or from ObsPy, goes through this table. Nothing else reads
a fact out of text.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from scmodules.identifiers import is_guided
from scmodules.model import (
    LOWER_BOUND,
    MAGNITUDE_NOTE,
    Amplitude,
    AmplitudeBound,
    Arrival,
    Comments,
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
from scmodules.scales import SCALES, Scale


class Fact(NamedTuple):
    """One field of a pick, and the comment that carries it."""

    field: str
    comment_id: str
    to_text: Callable[[Any], str] = str
    from_text: Callable[[str], Any] = str
    """Raises ValueError."""


def _number_fact(field: str, comment_id: str, form: str, above: float = -math.inf, below: float = math.inf) -> Fact:
    def to_text(value: float) -> str:
        """Format a number for a comment. Another author's number may have more digits than ours."""
        text = format(value, form)
        return text if float(text) == value else str(float(value))

    def from_text(text: str) -> float:
        value = float(text)
        if not above < value < below:
            raise ValueError(text)
        return value

    return Fact(field, comment_id, to_text, from_text)


def _scale_named(name: str) -> Scale:
    if name not in SCALES:
        raise ValueError(name)
    return SCALES[name]


SCORE = _number_fact("score", "score", ".3f")
DIRECTION_FACTS = (
    Fact("direction_note", "direction"),
    _number_fact("raw_backazimuth_deg", "rawBackazimuth", ".1f"),
    _number_fact("slowness_error_s_deg", "slownessError", "g"),
)
PICK_FACTS = (
    Fact("original_id", "originalPick"),
    Fact("p_pick_id", "pPick"),
    SCORE,
    Fact("explanation", "explanation"),
    Fact("scale", "scale", lambda scale: scale.name, _scale_named),
    _number_fact("frequency_hz", "frequency", ".3g", above=0, below=1e6),
    _number_fact("peak_velocity_m_s", "peakVelocity", ".2g", above=0),
    Fact("guided_by", "guidedBy"),
    *DIRECTION_FACTS,
    _number_fact("polarity_probability", "polarityProbability", ".2f", above=0, below=1.001),
)
TABLED_FACTS = tuple(fact for fact in PICK_FACTS if fact is not SCORE)
"""These are the last columns of picks.csv, under their fields' names."""
EVENT_TYPE_HINT = "scimpulse:eventTypeHint"
"""The ID of the comment from which scevent's evtype plugin can take the type."""
EVENT_TYPE_PROBABILITY = "eventTypeProbability"
PROBABILITY = "probability"
"""The ID of the comment that has an origin's."""
_BY_COMMENT_ID = {fact.comment_id: fact for fact in PICK_FACTS}
_RAW_BACKAZIMUTH_IN_0_1 = re.compile(r"; measured (\d+\.\d+)$")
"""Release 0.1.0 gave the uncorrected back-azimuth only at the end of the `direction` comment."""

_BOUNDS = {
    AmplitudeBound.CLIPPED: ("lower bound", "clipped", "the record is clipped: the true amplitude is larger"),
    AmplitudeBound.INTERRUPTED: (
        "lower bound",
        "interrupted",
        "part of the window is missing: the true amplitude may be larger",
    ),
    AmplitudeBound.MASKED: (
        "upper bound",
        "masked",
        "it does not stand out of the noise or an earlier event's coda: the true amplitude may be smaller",
    ),
    AmplitudeBound.UNHEEDED: ("not as bound", "unheeded", "it is not measured as the station's bindings ask"),
}
"""What each adds to an amplitude's unit, and the ID and text of its comment."""


def comments_of(product: Product | StationMagnitude) -> Comments:
    """Return all the comments of a product: those that carry its fields, then the rest."""
    if isinstance(product, Pick | PickUpdate):
        carried = []
        for fact in PICK_FACTS if isinstance(product, Pick) else DIRECTION_FACTS:
            value = getattr(product, fact.field)
            if value is not None and value != "":
                carried.append((fact.comment_id, fact.to_text(value)))
        return (*carried, *product.comments)
    # An update cannot take a comment off, so a provisional amplitude has none.
    if isinstance(product, Amplitude) and product.bound and not product.provisional:
        _, comment_id, text = _BOUNDS[product.bound]
        return ((comment_id, text), *product.comments)
    if isinstance(product, Origin):
        probability = "" if product.probability is None else f"{product.probability:.2f}"
        return (*_stated((PROBABILITY, probability), (MAGNITUDE_NOTE, product.magnitude_note)), *product.comments)
    if isinstance(product, Note) and product.source:
        return _stated((EVENT_TYPE_HINT, product.source.type), ("eventTypeExplanation", product.source.explanation))
    if isinstance(product, Event) and product.type_probability:
        return ((EVENT_TYPE_PROBABILITY, f"{product.type_probability:.2f}"), *product.comments)
    if isinstance(product, StatusChange | EventCommand):
        return ()
    if isinstance(product, Magnitude | StationMagnitude):
        corner = f"{product.corner_hz:.3g}" if product.corner_hz else ""
        return _stated((MAGNITUDE_NOTE, LOWER_BOUND if product.is_lower_bound else ""), ("cornerFrequency", corner))
    return product.comments


def _stated(*comments: tuple[str, str]) -> Comments:
    return tuple((name, text) for name, text in comments if text)


def score_text(pick: Pick) -> str:
    """Return the pick's score as its comment has it, for tables and reports. It is empty if there is none."""
    return "" if pick.score is None else SCORE.to_text(pick.score)


def unit_of(amplitude: Amplitude) -> str:
    """Return the unit to send. scautoloc takes a value in any unit, and scmag none in a unit that it does not know."""
    if amplitude.provisional:
        return f"{amplitude.unit} (provisional)"
    if amplitude.bound:
        remark, _, _ = _BOUNDS[amplitude.bound]
        return f"{amplitude.unit} ({remark})"
    return amplitude.unit


def bound_from(comment_ids: Iterable[str]) -> AmplitudeBound | None:
    """Return the bound that an amplitude's comments tell of."""
    names = set(comment_ids)
    return next((bound for bound, (_, comment_id, _) in _BOUNDS.items() if comment_id in names), None)


def plain_unit(sent: str) -> str:
    """Return an amplitude's own unit from the one that was sent."""
    for remark in ("provisional", *(remark for remark, _, _ in _BOUNDS.values())):
        sent = sent.removesuffix(f" ({remark})")
    return sent


def pick_from(comments: Iterable[tuple[str, str]], **attributes: Any) -> Pick:
    """Make a pick of its attributes and its comments. A comment that is none of ours stays a comment."""
    facts: dict[str, Any] = {}
    others = []
    for comment_id, text in comments:
        fact = _BY_COMMENT_ID.get(comment_id)
        if fact is None or fact.field in facts:
            others.append((comment_id, text))
            continue
        try:
            facts[fact.field] = fact.from_text(text)
        except ValueError:
            others.append((comment_id, text))
    measured = _RAW_BACKAZIMUTH_IN_0_1.search(facts.get("direction_note", ""))
    if measured:
        facts.setdefault("raw_backazimuth_deg", float(measured[1]))
    return Pick(**attributes, **facts, comments=tuple(others))


def probability_from(comments: Iterable[tuple[str, str]]) -> float | None:
    """Return the probability that an origin's comments give, if any."""
    try:
        return float(dict(comments)[PROBABILITY])
    except (KeyError, ValueError):
        return None


def arrival_from(pick_id: str, phase: str, time_used: bool, backazimuth_used: bool) -> Arrival:
    return Arrival(pick_id, phase, time_used, backazimuth_used, guided=is_guided(pick_id))

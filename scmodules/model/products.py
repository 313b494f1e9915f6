"""All that a processor can return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from scmodules.model.events import Event, EventCommand
from scmodules.model.origins import Magnitude, Origin, StatusChange
from scmodules.model.picks import Amplitude, Comments, Pick, PickUpdate, SourceHint


@dataclass(frozen=True, slots=True)
class Authorship:
    """Who is named in the creation info of our products."""

    author: str
    agency: str = ""


@dataclass(frozen=True, slots=True)
class Note:
    """Comments to put on a pick or an origin that has been sent."""

    id: str
    on_origin: bool
    comments: Comments
    creation_ns: int
    source: SourceHint | None = None


Product = Pick | PickUpdate | Note | Amplitude | Origin | Magnitude | Event | StatusChange | EventCommand


def subject_of(product: Product) -> str:
    """Return the ID of the pick, origin or event that it is, or belongs to."""
    if isinstance(product, Magnitude):
        return product.origin_id
    return product.pick_id if isinstance(product, Amplitude) else product.id


def current_picks(products: Sequence[Product]) -> list[Pick]:
    """Return the picks with their updates applied."""
    picks = {product.id: product for product in products if isinstance(product, Pick)}
    return list((picks | {each.id: each.applied() for each in products if isinstance(each, PickUpdate)}).values())

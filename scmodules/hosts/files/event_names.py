"""Give each origin on files an event, under the ID that it had before if it had one."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from scmodules.identifiers import EVENT_STEP_NS, event_id
from scmodules.model import Event, Origin, Pick, Product


def with_events(origins: Sequence[Origin], picks: Iterable[Pick], former: Mapping[str, str]) -> list[Product]:
    """Return the origins, and then their events. `former` has the ID of the event that each pick was in.

    An ID goes to the origin that has most of its picks. A new one is made of the first pick's time.
    """
    shares = Counter((origin.id, former[name]) for origin in origins for name in origin.arrival_of if name in former)
    names: dict[str, str] = {}
    inherited = set()
    for (origin_id, name), _ in shares.most_common():
        if origin_id not in names and name not in inherited:
            names[origin_id] = name
            inherited.add(name)
    taken = set(former.values())
    times_ns = {pick.id: pick.time_ns for pick in picks}
    for origin in (each for each in origins if each.id not in names):
        first_ns = min(times_ns[name] for name in origin.arrival_of)
        candidates = (event_id(first_ns + step * EVENT_STEP_NS) for step in count())
        names[origin.id] = next(name for name in candidates if name not in taken)
        taken.add(names[origin.id])
    named = [replace(origin, event_id=names[origin.id]) for origin in origins]
    return [*named, *map(_event_of, named)]


def _event_of(origin: Origin) -> Event:
    kind = origin.event_type
    return Event(
        origin.event_id, origin.id, origin.creation_ns, type=kind, type_probability=origin.event_type_probability
    )


def with_types(origins: Sequence[Origin], former: Mapping[str, tuple[str, float | None]]) -> list[Origin]:
    """Give each origin the type that most of its picks' events had. `former` has that by pick, with its probability."""
    typed = []
    for origin in origins:
        types = Counter(former.get(name, ("", None)) for name in origin.arrival_of)
        kind, probability = max(types, key=types.__getitem__)
        typed.append(replace(origin, event_type=kind, event_type_probability=probability))
    return typed

"""scazloc as a daemon, whose origins others act on and which may prove wrong."""

from collections import OrderedDict
from collections.abc import Iterable

from scmodules.identifiers import is_made_by
from scmodules.methods.location.earth.iasp91 import LONGEST_TRAVEL_NS
from scmodules.model import EventAction, EventNews, Origin, Product
from scmodules.processors.azloc.adoption import adopt
from scmodules.processors.azloc.event import Event
from scmodules.processors.azloc.processor import AzLocProcessor
from scmodules.processors.base import Setup
from scmodules.processors.catalogue.events import EventKeeper
from scmodules.processors.catalogue.imported import same_local_event
from scmodules.processors.catalogue.standing import StandingOrigins
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND

MOST_IMPORTS = 200
"""The latest so many are tried on new picks."""


class LiveAzLocProcessor(AzLocProcessor):
    """Also revises and rejects its origins, takes up other agencies' origins, and keeps scevent's events."""

    def __init__(self, setup: Setup[AzLocModule, None]) -> None:
        super().__init__(setup)
        self._keeper = EventKeeper(setup.settings.doubtful_type)
        self._standing = StandingOrigins(self._publisher.verdicts.get, self._keeper.is_reviewed)
        self._imports: OrderedDict[str, Origin] = OrderedDict()
        self._new_imports: set[str] = set()
        self._given_up: set[str] = set()
        """The picks whose events were searched again in this round."""

    def add_event_news(self, news: EventNews) -> None:
        self._keeper.add(news)

    def add_origin(self, origin: Origin) -> list[Product]:
        is_imported = not any(name in self._picks for name in origin.arrival_of) and not is_made_by(
            origin.id, self._name
        )
        if origin.confirmed or origin.manual:
            self._keeper.confirm(origin.id)
        if is_made_by(origin.id, self._name) and not origin.manual:
            self._standing.recall(origin)
            return []
        self._imports.pop(origin.id, None)
        if is_imported and not origin.rejected:
            self._imports[origin.id] = origin
            self._new_imports.add(origin.id)
            if len(self._imports) > MOST_IMPORTS:
                self._imports.popitem(last=False)
            return []
        # Our own event of those picks is weighed against it.
        self._changed |= {name: each.pick.time_ns for name in origin.arrival_of if (each := self._picks.get(name))}
        return super().add_origin(origin)

    def process_pending(self) -> list[Product]:
        return self._finish_round(self._adopt() + super().process_pending(), final=False)

    def flush(self) -> list[Product]:
        return self._finish_round(self._adopt() + super().flush(), final=True)

    def _finish_round(self, found: list[Product], final: bool) -> list[Product]:
        products = [each for origin in found if isinstance(origin, Origin) for each in self._standing.offer(origin)]
        products += self._standing.end_round(final)
        self._publisher.forget(name for name in self._given_up if name not in self._publisher.verdicts)
        self._given_up.clear()
        self._link_imports(self._imports if found else self._new_imports & self._imports.keys())
        self._new_imports.clear()
        commands = self._keeper.commands(self._standing)
        return products + [
            each for each in commands if self._settings.keeps_events or each.action == EventAction.SET_TYPE
        ]

    def _give_up(self, event: Event) -> None:
        super()._give_up(event)
        for name in event.ids:
            self._publisher.verdicts.pop(name, None)
        self._given_up |= event.ids
        self._standing.question(event.ids)

    def _adopt(self) -> list[Product]:
        """Give far imported origins their picks. Of an agency's revisions the latest comes first, and so has them."""
        products: list[Product] = []
        taken: set[str] = set()
        for origin in reversed(self._imports.values()):
            span_ns = origin.time_ns, origin.time_ns + LONGEST_TRAVEL_NS
            if origin.id not in self._new_imports and not any(
                span_ns[0] < t < span_ns[1] for t in self._changed.values()
            ):
                continue
            events = self._events.between(span_ns[0] - 60 * SECOND, span_ns[1])
            taken |= {name for each in events if each.origin.is_local and each.origin.is_sure for name in each.ids}
            adopted = adopt(self._name, origin, self._picks, taken, self._settings)
            if not adopted:
                continue
            for event in (each for each in events if not each.ids.isdisjoint(adopted.ids)):
                self._give_up(event)
            self._events.put(adopted.picks[0].id, adopted.first_ns, adopted)
            taken |= adopted.ids
            products += self._publisher.offer(adopted)
        return products

    def _link_imports(self, names: Iterable[str]) -> None:
        for origin in map(self._imports.__getitem__, names):
            events = self._events.between(origin.time_ns - 10 * SECOND, origin.time_ns + LONGEST_TRAVEL_NS)
            adopted = next((each.origin for each in events if each.imported_id == origin.id), None)
            ours = adopted or same_local_event(origin, (each.origin for each in events if not each.rival))
            if ours and (lineage := self._standing.lineage_of(ours.arrival_of)):
                self._keeper.link(origin.id, lineage)

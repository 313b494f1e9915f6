"""The report's parts in their order, and its words."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from bokeh.events import DocumentReady
from bokeh.models import Button, ColumnDataSource, CustomJS

from scmodules import __version__
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.xml import Element
from scmodules.model import Sensor, Site, StreamID
from scmodules.review.report import charts, tables
from scmodules.review.report.event_data import EventData, clock
from scmodules.review.report.health import LATE_S, LEAST_STATIONS, HealthRow
from scmodules.review.report.html import Page, table, tag
from scmodules.review.report.network_map import NetworkMap
from scmodules.review.report.run_summary import RunSummary
from scmodules.review.report.sections import RecordSection
from scmodules.review.report.style import MAP_HEIGHT, script
from scmodules.review.report.world import Centre, world_map
from scmodules.wording import listing, plural

MOST_NAMED = 20


def report(summary: RunSummary, records: Records, sensors: Sequence[Sensor], known: Sequence[Sensor] = ()) -> bytes:
    """`sensors` were picked, and `known` are all those of the inventory."""
    return _Report(summary, records, sensors, known).to_bytes()


class _Report:
    def __init__(
        self, summary: RunSummary, records: Records, sensors: Sequence[Sensor], known: Sequence[Sensor]
    ) -> None:
        self._summary, self._records, self._page = summary, records, Page()
        self._sensors = {sensor.id: sensor for sensor in sensors}
        self._events = sorted(summary.events, key=lambda event: -event.time_ns)
        times_ns = [event.time_ns for event in (*self._events[:1], *self._events[-1:], summary.unlocated) if event]
        # A distant event may be older than the epoch that recorded it.
        self._sites = {e.id: epoch.site for e in sensors for epoch in e.epochs if epoch.site}
        self._sites.update(_sites(sensors, times_ns))
        recorded = {sensor.station_key for sensor in records.sensors}
        self._silent = sorted({_station(each) for each in _sites(known, times_ns) if each.station_key not in recorded})
        self._fullest_s, self._health = summary.fullest_s, summary.health_rows()
        self._left_out: list[str] = []

    def to_bytes(self) -> bytes:
        summary, totals = self._summary, self._summary.totals_of("event", "pick", "impulse")
        parts = [*self._event_parts(), *self._health_parts(), *self._impulse_parts()]
        lines = table(("Module", "What was made, refused and skipped"), summary.summary_lines())
        body = [
            tag("h1", totals),
            tag("p", f"From {self._records.name}, by scmodules {__version__}. Times are UTC."),
            tag("p", self._headline()),
            *([tag("p", f"Left out: {'; '.join(self._left_out)}.")] if self._left_out else []),
            tag("noscript", tag("p", "The figures need JavaScript. events.csv and picks.csv have the results.")),
            *parts,
            *(
                [tag("h2", "Warnings"), tag("ul", *(tag("li", e) for e in summary.remarks), kind="scroll")]
                if summary.remarks
                else []
            ),
            tag("details", tag("summary", "Each stream's counts"), lines),
        ]
        return self._page.to_bytes(f"scmodules: {totals}", body)

    def _headline(self) -> str:
        largest = max(self._events, key=lambda event: event.importance, default=None)
        amiss = sum(bool(row.check) for row in self._health.values())
        lone = sum(origin.station_count() < 3 for origin in self._summary.origins)
        sentences = [] if largest else ["No event was located; each stream's counts say why. That needs an inventory."]
        if largest and largest.origin and largest.origin.magnitudes:
            size = largest.origin.magnitudes[0]
            or_more = " or more" if size.is_lower_bound else ""
            sentences.append(f"The largest is {size.type} {size.value:.1f}{or_more}, at {clock(largest.time_ns)}.")
        sentences += [f"From fewer than three stations: {plural(lone, 'event')}."] * bool(lone)
        sentences.append(f"To check: {amiss} of {plural(len(self._health), 'sensor')}.")
        sentences += [f"With no records: {plural(len(self._silent), 'station')}."] * bool(self._silent)
        return " ".join(sentences)

    def _event_parts(self) -> Iterator[Element]:
        summary, place = self._summary, self._page.place
        if not (self._events or summary.unlocated):
            return
        centre = Centre.of(list(self._sites.values()) or summary.origins or [Site(0, 0)])
        shared = EventData(self._events, centre)
        section = RecordSection([*self._events, *filter(None, [summary.unlocated])], self._records, self._sensors)
        self._connect(shared, section, centre)
        if self._events:
            yield from self._overview(shared, centre)
        yield tag("h2", "The chosen event" if self._events else "Records")
        yield place(section.caption)
        residuals = [place(section.residuals)] if self._events else []
        yield tag("div", place(section.plot, kind="wide"), *residuals, kind="row")
        yield tag(
            "p",
            "Verticals above 0.7 Hz, or 0.14 Hz for slow onsets. Red is P and blue S, shaded by the pick's error; "
            "dashed green is the predicted time. Point at a pick for its reasons. An open circle was not used.",
        )
        if self._events and summary.unlocated:
            button = Button(label="Show the first picks with no event")
            button.js_on_click(CustomJS(args={"events": shared.events}, code="events.selected.indices = []"))
            yield place(button)

    def _connect(self, shared: EventData, section: RecordSection, centre: Centre) -> None:
        """Choosing an event anywhere shows it everywhere. The page opens with the largest."""
        summary, unplaced = self._summary, Site(math.nan, math.nan)
        sites = [self._sites.get(sensor, unplaced) for sensor in summary.sensor_numbers]
        sensors = {
            "name": list(map(str, summary.sensor_numbers)),
            "x": np.array([centre.unwrapped(site.longitude) for site in sites]),
            "y": np.array([site.latitude for site in sites]),
        }
        first = summary.unlocated
        text = f"The first picks with no event, from {clock(first.time_ns)}." if first else "Choose an event."
        callback = script(
            "choose.js", sensors=ColumnDataSource(sensors), unlocated=text, **shared.for_script(), **section.arguments
        )
        ranks = sorted(range(len(self._events)), key=lambda number: self._events[number].importance)
        shared.events.selected.indices = ranks[-1:]
        shared.events.selected.js_on_change("indices", callback)
        self._page.document.js_on_event(DocumentReady, callback)

    def _overview(self, shared: EventData, centre: Centre) -> Iterator[Element]:
        place = self._page.place
        checks = {_station(sensor): row.check for sensor, row in self._health.items() if row.check}
        network = NetworkMap(centre, {_station(sensor): site for sensor, site in self._sites.items()}, checks, shared)
        depths, turn = charts.depth_section(shared, charts.HEIGHT if shared.distant else MAP_HEIGHT)
        world = [world_map(centre, shared.distant_names(), shared)] if shared.distant else []
        beside, *below = *world, depths
        yield place(tables.filters(shared))
        yield tag("div", place(network.plot, kind="wide"), place(beside), kind="row")
        yield tag("div", place(network.buttons), place(turn), kind="buttons")
        yield tag("div", *map(place, (*charts.time_charts(shared), *below)), kind="row")
        yield place(tables.event_table(shared))
        self._note_limits(network.beyond)

    def _note_limits(self, beyond: int) -> None:
        events = self._events
        for count, words in (
            (self._summary.totals["events"] - len(events), "the earliest {}, which events.csv has"),
            (sum(not len(event.arrivals) for event in events), "the picks of {}, which picks.csv has"),
            (sum(not event.picks for event in events), "the records of {}, which `scmodules plot` can show"),
            (sum(math.isnan(event.magnitude) for event in events), "from the magnitudes' chart, {} with none"),
        ):
            self._left_out += [words.format(plural(count, "event"))] * bool(count)
        self._left_out += [f"from the map's first view, {plural(beyond, 'far place')}"] * bool(beyond)

    def _health_parts(self) -> Iterator[Element]:
        rows: list[HealthRow] = list(self._health.values())
        yield tag("h2", "Station health")
        if rows:
            yield self._page.place(tables.health_table(rows))
        yield tag(
            "p",
            f"Data are a share of the fullest sensor's {_duration(self._fullest_s)}. Residuals and directions "
            f"are from the latest events of {LEAST_STATIONS} stations or more. A median residual beyond {LATE_S:g} s "
            "may be the clock or the ground. A question mark means that the events all lie to one side, so that the "
            "ground may be what turns the directions. A station to check is orange on the map.",
        )
        if silent := self._silent:
            more = [f"{len(silent) - MOST_NAMED} more"] * (len(silent) > MOST_NAMED)
            yield tag("p", f"In the inventory, but with no records: {listing([*silent[:MOST_NAMED], *more])}.")

    def _impulse_parts(self) -> Iterator[Element]:
        if not (impulses := self._summary.impulses):
            return
        if earlier := self._summary.totals["impulses"] - len(impulses):
            self._left_out.append(f"the earliest {plural(earlier, 'impulse')}, which impulses.csv has")
        rows = (
            (
                clock(pick.time_ns),
                pick.stream,
                "; ".join(f"{each.type} {each.value:.4g} {each.unit}" for each in levels),
                pick.comment("clipped") or pick.comment("gap") or pick.comment("part"),
            )
            for pick, levels in impulses
        )
        yield tag("h2", "Impulses")
        yield table(("Time", "Stream", "Levels", "Note"), rows)


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} hours" if seconds > 7200 else f"{seconds / 60:.1f} minutes"


def _station(sensor: StreamID) -> str:
    return ".".join(sensor.station_key)


def _sites(sensors: Sequence[Sensor], times_ns: Sequence[int]) -> Mapping[StreamID, Site]:
    """At the latest of those times at which each has one."""
    return {sensor.id: site for time_ns in sorted(times_ns) for sensor in sensors if (site := sensor.site_at(time_ns))}

"""The report's parts in their order, and its words."""

import math
from collections.abc import Iterator, Mapping, Sequence

from scmodules import __version__
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.xml import Element
from scmodules.model import Sensor, Site, StreamID
from scmodules.review.report import health_table
from scmodules.review.report.explorer import Explorer, station_name
from scmodules.review.report.health import LATE_S, LEAST_STATIONS, LONG_S
from scmodules.review.report.html import Page, table, tag
from scmodules.review.report.run_summary import RunSummary
from scmodules.streams.timeline import seconds_in
from scmodules.times import clock
from scmodules.wording import duration, listing, plural

MOST_NAMED = 20


def report(summary: RunSummary, records: Records, sensors: Sequence[Sensor], known: Sequence[Sensor] = ()) -> bytes:
    """Return the report's page. `sensors` were picked, and `known` are all those of the inventory."""
    return _Report(summary, records, sensors, known).to_bytes()


class _Report:
    def __init__(
        self, summary: RunSummary, records: Records, sensors: Sequence[Sensor], known: Sequence[Sensor]
    ) -> None:
        self._summary = summary
        self._records = records
        self._page = Page()
        self._sensors = {sensor.id: sensor for sensor in sensors}
        times_ns = [own[at].time_ns for own in (summary.events, summary.unlocated) if own for at in (0, -1)]
        times_ns += summary.coverage.extent if summary.coverage.recorded else ()
        # A distant event may be older than the epoch that recorded it.
        self._sites = {e.id: epoch.site for e in sensors for epoch in e.epochs if epoch.site}
        self._sites.update(_sites(sensors, times_ns))
        recorded = {sensor.station_key for sensor in records.sensors}
        self._silent = sorted({station_name(e) for e in _sites(known, times_ns) if e.station_key not in recorded})
        self._left_out: list[str] = []

    def to_bytes(self) -> bytes:
        summary = self._summary
        totals = self._summary.totals_of("event", "pick", "impulse")
        parts = [*self._explorer_parts(), *self._health_parts(), *self._impulse_parts()]
        remarks = tag("h2", "Warnings"), tag("ul", *(tag("li", each) for each in summary.remarks), kind="scroll")
        lines = table(("Module", "What was made, refused and skipped"), summary.summary_lines())
        body = [
            tag("h1", totals),
            tag("p", " ".join((*self._event_sentences(), *self._sensor_sentences())), id="headline"),
            tag("noscript", tag("p", "The figures need JavaScript. events.csv and picks.csv have the results.")),
            *parts,
            *(remarks if summary.remarks else ()),
            tag("details", tag("summary", "Each stream's counts"), lines),
            *([tag("p", f"Left out: {'; '.join(self._left_out)}.", kind="small")] if self._left_out else []),
            tag("p", f"From {self._records.name}, by scmodules {__version__}.", kind="small"),
        ]
        return self._page.to_bytes(f"scmodules: {totals}", body)

    def _event_sentences(self) -> Iterator[str]:
        summary = self._summary
        coverage = self._summary.coverage
        span = f" from {clock(coverage.extent[0])} to {clock(coverage.extent[1])} UTC" if coverage.recorded else ""
        if not summary.events:
            rows = summary.health_rows.values()
            is_well = rows and not any(row.troubles for row in rows)
            sensors = f"all {len(rows)} sensors" if len(rows) > 1 else "the sensor"
            yield f"No event{span}; {sensors} worked." if is_well else f"No event{span}."
            yield from ["Locating needs an inventory with the stations' coordinates."] * (not self._sites)
            return
        yield f"The records run{span}." if span else "Times are UTC."
        origin = summary.largest
        if origin:
            size = origin.magnitudes[0]
            or_more = " or more" * size.is_lower_bound
            yield f"The largest is {size.type} {size.value:.1f}{or_more}, at {clock(origin.time_ns)}."
        for count, words in (
            (summary.totals["doubtful"], "Doubtful"),
            (summary.totals["unsized"], "With no magnitude"),
        ):
            yield from [f"{words}: {plural(count, 'event')}."] * bool(count)

    def _sensor_sentences(self) -> Iterator[str]:
        rows = self._summary.health_rows.values()
        gaps = [each for each in self._summary.coverage.missing_everywhere() if seconds_in([each]) >= LONG_S]
        if gaps:
            yield f"No sensor has data for {duration(seconds_in(gaps))}, from {clock(gaps[0][0])}."
        amiss = sum(bool(row.troubles) for row in rows)
        if amiss:
            yield f"To check, under Station health: {amiss} of {plural(len(rows), 'sensor')}."
        if self._silent:
            yield f"With no records: {plural(len(self._silent), 'station')}."

    def _explorer_parts(self) -> list[Element]:
        summary = self._summary
        events = self._summary.events
        if not (events or summary.refused or summary.unlocated):
            return []
        explorer = Explorer(self._page, summary, self._records, self._sensors, self._sites)
        parts = explorer.parts()
        for count, noun, words in (
            (summary.totals["events"] - len(events), "event", "the earliest {}, which events.csv has"),
            (
                summary.totals["refused groups"] - len(summary.refused),
                "refused group",
                "the earliest {}, in refused.csv",
            ),
            (
                summary.totals["unlocated groups"] - len(summary.unlocated),
                "group",
                "the earliest {} of picks with no event",
            ),
            (sum(not len(event.arrivals) for event in events), "event", "the picks of {}, which picks.csv has"),
            (sum(not event.picks for event in events), "event", "the records of {}, which `scmodules plot` can show"),
            (
                sum(math.isnan(event.magnitude) for event in events),
                "event",
                "from the magnitudes' charts, {} with none",
            ),
            (explorer.beyond, "far place", "from the map's first view, {}"),
        ):
            self._left_out += [words.format(plural(count, noun))] * bool(count)
        return parts

    def _health_parts(self) -> Iterator[Element]:
        coverage = self._summary.coverage
        yield tag("h2", "Station health")
        rows = self._summary.health_rows.values()
        if rows:
            cut = (
                "" if coverage.is_continuous else " The records are cut around events, so only gaps within those count."
            )
            yield tag("p", f"The time lines run from {clock(coverage.span[0])} to {clock(coverage.span[1])}.{cut}")
            yield health_table.legend()
            yield health_table.health_table(rows, coverage.span)
        yield tag(
            "p",
            f"Residuals and directions are from the latest events of {LEAST_STATIONS} stations or more. A median "
            f"residual beyond {LATE_S:g} s may be the clock or the ground. A question mark means that the events all "
            "lie to one side, so that the ground may be what turns the directions. A station to check is orange on "
            "the map.",
            kind="small",
        )
        silent = self._silent
        if silent:
            more = [f"{len(silent) - MOST_NAMED} more"] * (len(silent) > MOST_NAMED)
            yield tag("p", f"In the inventory, but with no records: {listing([*silent[:MOST_NAMED], *more])}.")

    def _impulse_parts(self) -> Iterator[Element]:
        impulses = self._summary.impulses
        if not impulses:
            return
        earlier = self._summary.totals["impulses"] - len(impulses)
        if earlier:
            self._left_out.append(f"the earliest {plural(earlier, 'impulse')}, which impulses.csv has")
        rows = (
            (
                clock(pick.time_ns, 3),
                pick.stream,
                "; ".join(f"{each.type} {each.value:.4g} {each.unit}" for each in levels),
                pick.comment("clipped") or pick.comment("gap") or pick.comment("part"),
            )
            for pick, levels in impulses
        )
        yield tag("h2", "Impulses")
        yield table(("Time", "Stream", "Levels", "Note"), rows)


def _sites(sensors: Sequence[Sensor], times_ns: Sequence[int]) -> Mapping[StreamID, Site]:
    """Return each sensor's site, at the latest of those times at which it has one."""
    return {sensor.id: site for time_ns in sorted(times_ns) for sensor in sensors if (site := sensor.site_at(time_ns))}

"""The part of the report in which the reader filters and chooses: the lists, the figures and the record section."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from bokeh.events import DocumentReady
from bokeh.models import ColumnDataSource, CustomJS

from scmodules.formats.waveforms.archive import Records
from scmodules.formats.xml import Element
from scmodules.model import SURE, Sensor, Site, StreamID
from scmodules.review.report import controls
from scmodules.review.report.charts import Charts
from scmodules.review.report.event_data import Entries
from scmodules.review.report.html import Page, tag
from scmodules.review.report.network_map import NetworkMap
from scmodules.review.report.run_summary import RunSummary
from scmodules.review.report.sections import RecordSection
from scmodules.review.report.style import Dots, asset
from scmodules.review.report.world import Centre, world_map

SCRIPTS = ("caption.js", "table.js", "figures.js", "frequencies.js", "section.js", "state.js")
"""They run as one, once the page is ready."""
MARKS = (
    "A dot's size is its magnitude. A hollow one is doubtful. A square is an explosion, a triangle on its tip a "
    "landslide, and a diamond sound."
)
RECORDS = (
    "Each sensor has its vertical, and in blue-grey under it its stronger horizontal, above 0.7 Hz, or 0.14 Hz for "
    "slow onsets. Red is P and blue S, shaded by the pick's error and marked with its residual. Dotted green is "
    "the predicted time. Point at a pick for its reasons. Near stations with no pick in the event are named in orange."
)


class Explorer:
    """Places its figures on a page, and hands all that they need to the page's scripts."""

    def __init__(
        self,
        page: Page,
        summary: RunSummary,
        records: Records,
        sensors: Mapping[StreamID, Sensor],
        sites: Mapping[StreamID, Site],
    ) -> None:
        self._page = page
        self._summary = summary
        self._sites = sites
        self._lists = {"events": summary.events, "refused": summary.refused, "unlocated": summary.unlocated}
        self._entries = [each for own in self._lists.values() for each in own]
        self._centre = Centre.of(list(sites.values()) or summary.origins or [Site(0, 0)])
        self._data = Entries(self._entries, self._centre)
        self._section = RecordSection(self._entries, records, sensors, sites, summary.sensor_numbers)
        self._dots = Dots()
        self._arguments: dict[str, Any] = {}
        self.beyond = 0
        """How many places lie outside the map's first view."""

    def parts(self) -> list[Element]:
        place = self._page.place
        titles = {"events": "Events", "refused": "Refused groups", "unlocated": "Picks with no event"}
        tabs = controls.switch(
            "list", {name: f"{titles[name]} ({len(own)})" for name, own in self._lists.items() if own}
        )
        lists = tag("div", tag("div", id="caption"), tabs, tag("div", id="list", tabindex="0"), id="lists")
        filters, maps, charts = self._event_parts() if self._summary.events else ([], [], [])
        residuals = [place(self._section.residuals)] if self._summary.events else []
        parts = [
            *filters,
            tag("div", lists, *maps[:1], kind="row first"),
            tag("h2", "Records", id="records"),
            tag("p", id="lacks"),
            tag("div", place(self._section.plot, kind="wide"), tag("div", *residuals, *maps[1:]), kind="row")
            if residuals
            else place(self._section.plot),
            tag("p", RECORDS, kind="small"),
            *charts,
        ]
        self._start_scripts()
        return parts

    def _event_parts(self) -> tuple[list[Element], list[Element], list[Element]]:
        """Return the filters, the maps with the one that has most events first, and the charts."""
        place = self._page.place
        events = self._data.columns
        sliders = map(place, controls.sliders(events).values())
        filters = tag("div", *sliders, *controls.choices(events), id="filters"), tag("p", id="count", kind="small")
        checks = {station_name(sensor): row.check for sensor, row in self._summary.health_rows.items() if row.check}
        sites = {station_name(sensor): site for sensor, site in self._sites.items()}
        network = NetworkMap(self._centre, sites, checks, events, self._dots)
        self.beyond = network.beyond
        colours = controls.switch("colour", {"depth": "Colour by depth", "ms": "Colour by time"})
        maps = [tag("div", place(network.plot), colours, tag("p", MARKS, kind="small"))]
        if self._data.distant:
            world, filled = world_map(self._centre, self._dots)
            maps.insert(2 * len(self._data.distant) < len(self._summary.events), place(world))
            self._arguments |= filled
        charts = Charts(events, self._dots)
        self._arguments |= network.arguments | charts.arguments
        return list(filters), maps, list(self._chart_parts(charts))

    def _chart_parts(self, charts: Charts) -> Iterator[Element]:
        place = self._page.place
        turn = controls.switch("along", {"east": "Section west to east", "north": "Section south to north"})
        yield tag("h2", "The events that pass the filters")
        yield tag("div", place(charts.sizes), place(charts.counts), kind="row")
        frequencies = tag("div", place(charts.frequencies), tag("p", id="b-value", kind="small"))
        yield tag("div", tag("div", place(charts.section), turn), frequencies, kind="row")

    def _start_scripts(self) -> None:
        """Start the page's scripts, with the largest event chosen."""
        numbered = self._summary.sensor_numbers
        sites = [self._sites.get(sensor, Site(math.nan, math.nan)) for sensor in numbered]
        sensors = {
            "name": list(map(str, numbered)),
            "x": np.array([self._centre.unwrapped(site.longitude) for site in sites]),
            "y": np.array([site.latitude for site in sites]),
        }
        first_list = next(own for own in self._lists.values() if own)
        models = {
            "sensors": ColumnDataSource(sensors),
            "shown": self._dots.shown,
            "chosen": self._dots.chosen,
            "figures": self._dots.figures,
            "first": max(range(len(first_list)), key=lambda number: self._entries[number].importance),
            "sure": SURE,
            **self._data.for_script(),
            **self._section.arguments,
            **self._arguments,
        }
        code = "\n".join(map(asset, SCRIPTS))
        self._page.document.js_on_event(DocumentReady, CustomJS(args={"page": models}, code=code, module=False))


def station_name(sensor: StreamID) -> str:
    return ".".join(sensor.station_key)

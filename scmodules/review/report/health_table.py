"""The report's table of the sensors, each with its time line."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from scmodules.formats.xml import Element
from scmodules.review.report.health import MISSING, HealthRow
from scmodules.review.report.html import tag
from scmodules.streams.timeline import DATA, FLAT, NO_HORIZONTAL, NO_HORIZONTALS, Span

STEPS = 400
STATES = {DATA: "good", NO_HORIZONTAL: "partial", NO_HORIZONTALS: "partial", FLAT: "flat", MISSING: "gap"}
"""Each with its class in the style sheet. Where several share a step, the last is drawn, so no short gap is lost."""
LEGEND = {"good": "good data", "gap": "gap", "flat": "flat", "partial": "horizontals lost"}
TITLES = (
    "Sensor", "Time line, and what to check", "Good data", "P", "S", "In events", "P residual, s", "Scatter, s",
    "Directions read", "Faults",
)  # fmt: skip


def health_table(rows: Iterable[HealthRow], span: Span) -> Element:
    """Make the table of the sensors' health. The sensors with the most to check come first."""
    lines = [tag("tr", *(tag("th", title) for title in TITLES))]
    for row in sorted(rows, key=lambda each: (-len(each.troubles), each.sensor)):
        numbers = (
            f"{math.floor(100 * row.coverage + 1e-6)}%" if row.troubles else f"{row.coverage:.0%}",
            str(row.p_picks),
            str(row.s_picks),
            _number(row.in_events, ".0%"),
            _number(row.residual_s, "+.2f"),
            _number(row.scatter_s, ".2f"),
        )
        time_line = tag("td", tag("div", *_stretches(row, span), kind="line"), tag("div", row.check), kind="time")
        cells = (tag("td", text, kind="number") for text in numbers)
        rest = tag("td", row.orientation, kind="number"), tag("td", row.faults, kind="faults")
        lines.append(tag("tr", tag("td", row.sensor), time_line, *cells, *rest, kind="amiss" * bool(row.troubles)))
    return tag("div", tag("table", *lines), kind="scroll", id="health")


def legend() -> Element:
    return tag("p", *(tag("span", text, kind=f"key {name}") for name, text in LEGEND.items()))


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _stretches(row: HealthRow, span: Span) -> Iterator[Element]:
    steps = np.full(STEPS, "", object)
    for state, name in STATES.items():
        for start, end in row.spans[state]:
            first, last = ((each - span[0]) * STEPS / max(span[1] - span[0], 1) for each in (start, end))
            steps[min(max(math.floor(first), 0), STEPS - 1) : max(math.ceil(last), 0)] = name
    edges = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1), STEPS]
    for first, end in pairwise(edges):
        yield tag("span", kind=steps[first], style=f"flex: {end - first}")

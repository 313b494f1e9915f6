"""One HTML page on a run. It loads nothing and runs no script."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from lxml import etree

from scmodules import __version__
from scmodules.formats.waveforms.archive import Records
from scmodules.formats.xml import Element
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Origin, Pick, Sensor, StreamID
from scmodules.processors.azloc.far_origins import DISTANT
from scmodules.review.excerpts import excerpt
from scmodules.review.figures.drawings import event_map, record_section, tag
from scmodules.review.figures.run_summary import RunSummary
from scmodules.review.figures.world import world_map
from scmodules.scales import NORMAL, SLOW, scale_of
from scmodules.streams.block_buffer import traces_of
from scmodules.times import SECOND, format_time, to_ns

MOST_ROWS = 12
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 60rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { margin: 2rem 0 .3rem } h3 { margin: 1.2rem 0 .3rem; font-size: 1rem } p { margin: .3rem 0; color: #4a5565 }
div { overflow: auto; max-height: 30rem } table { border-collapse: collapse; width: 100% }
th, td { padding: .2rem .6rem; text-align: left; border-bottom: 1px solid #e2e6ec; font-variant-numeric: tabular-nums }
th { position: sticky; top: 0; background: #f3f5f8 } tr:target { background: #fff3c4 }
svg { width: 100%; background: #fafbfc; border: 1px solid #e2e6ec; font-size: 12px }
ellipse { fill: #d9480f; fill-opacity: .03; stroke: #d9480f; stroke-opacity: .4 } circle { fill: #d9480f }
figure { display: grid; grid-template-columns: 23fr 13fr; gap: .5rem; margin: 0 } figure svg { font-size: 17px }
.graticule { fill: none; stroke: #d5dae1 } circle.ring { fill: none; stroke: #8994a3; stroke-dasharray: 3 3 }
.ellipse { fill: none; stroke: #d9480f }
.station { fill: #1c4f8f } .axis, .trace { fill: none; stroke: #2b3440 } .trace { stroke-width: .6 }
path.P { stroke: #c92a2a; stroke-width: 2 } path.S { stroke: #1864ab; stroke-width: 2 }
text.P { fill: #c92a2a } text.S { fill: #1864ab }
"""


def report(summary: RunSummary, records: Records, sensors: Sequence[Sensor]) -> bytes:
    totals = summary.totals_of("event", "pick", "impulse")
    body = tag(
        "body",
        tag("h1", "scmodules report"),
        tag("p", f"{totals} from {records.name}. Times are UTC. Made by scmodules {__version__}."),
        *_events(summary, sensors),
        *_sections(summary, records, {sensor.id: sensor for sensor in sensors}),
        *_impulses(summary),
        tag("h2", "Streams"),
        _table(("Module", "What was made, refused and skipped"), summary.summary_lines()),
        *(
            [tag("h2", "Warnings"), tag("ul", *(tag("li", text) for text in summary.remarks))]
            if summary.remarks
            else []
        ),
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        etree.Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"scmodules: {totals}"),
        tag("style", _STYLE),
    )
    return etree.tostring(
        tag("html", head, body, lang="en"), method="html", encoding="utf-8", doctype="<!DOCTYPE html>"
    )


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]], anchor: str = "") -> Element:
    table = tag("table", tag("tr", *(tag("th", title) for title in titles)))
    for number, row in enumerate(rows, 1):
        table.append(
            tag("tr", *(tag("td", str(cell)) for cell in row), **({"id": f"{anchor}-{number}"} if anchor else {}))
        )
    return tag("div", table)


def _clock(time_ns: int) -> str:
    return format_time(time_ns)[:-5].replace("T", " ")


def _part(shown: int, total: int, file: str) -> str:
    return f" These are the last {shown}; {file} has all." if shown < total else ""


def _events(summary: RunSummary, sensors: Sequence[Sensor]) -> Iterator[Element]:
    yield tag("h2", "Events")
    if not summary.origins:
        yield tag("p", "None was located; the table of streams says why. Locating needs an inventory.")
        return
    origins = list(summary.origins)
    times_ns = origins[-1].made_ns, origins[0].made_ns
    sites = {".".join(each.id.station_key): site for at in times_ns for each in sensors if (site := each.site_at(at))}
    yield tag("p", "Each has its 90% error ellipse." + _part(len(origins), summary.totals["events"], "events.csv"))
    numbered = dict(enumerate(origins, 1))
    distant = {number: each for number, each in numbered.items() if _is_distant(each)}
    local_map = event_map({number: each for number, each in numbered.items() if number not in distant}, sites)
    yield tag("figure", local_map, world_map(distant, list(sites.values()))) if distant else local_map
    titles = (
        "", "Time", "Magnitude", "Latitude", "Longitude", "Depth, km", "Stations", "Phases", "Rms, s", "Ellipse, km",
        "Method",
    )  # fmt: skip
    rows = (
        (
            number, _clock(each.time_ns), _magnitude(each), f"{each.latitude:.4f}", f"{each.longitude:.4f}",
            f"{each.depth_km:.1f}{' fixed' * (how.depth_sigma_km is None)}", each.stations, len(each.arrivals),
            f"{how.rms_s:.2f}", f"{each.error_km:.1f} by {how.minor_error_km:.1f}", how.method,
        )
        for number, each in enumerate(origins, 1)
        if (how := each.provenance)
    )  # fmt: skip
    yield _table(titles, rows, "event")


def _magnitude(origin: Origin) -> str:
    return "; ".join(
        f"{each.value:.1f} {each.type}" + (f" ± {each.spread:.1f}" if each.spread is not None else "")
        for each in origin.magnitudes
    )


def _is_distant(origin: Origin) -> bool:
    return origin.provenance is not None and origin.provenance.method == DISTANT


def _sections(summary: RunSummary, records: Records, sensors: dict[StreamID, Sensor]) -> Iterator[Element]:
    yield tag("h2", "Records")
    yield tag(
        "p",
        "Verticals above 0.7 Hz (0.14 Hz at the slow scale), for the events with the most picks. "
        "Point at a pick for its reasons.",
    )
    for origin, picks in sorted(summary.sections, key=lambda each: each[0].time_ns):
        distances = {each.pick_id: f"  {(each.distance_deg or 0) * KM_PER_DEG:.0f} km" for each in origin.arrivals}
        first_ns = min(pick.time_ns for pick in picks)
        start_ns = first_ns - SLOW.to_ns(3.0) if first_ns - origin.time_ns > 60 * SECOND else origin.time_ns
        yield tag(
            "h3", f"Event at {_clock(origin.time_ns)}" + f", from {_clock(start_ns)}" * (start_ns != origin.time_ns)
        )
        yield _section(records, sensors, picks, start_ns, distances)
    if summary.unlocated:
        start_ns = summary.unlocated[0].time_ns - 3 * SECOND
        yield tag("h3", f"The first picks with no event, from {_clock(start_ns)}")
        yield _section(
            records,
            sensors,
            [each for each in summary.unlocated if each.time_ns < start_ns + 40 * SECOND],
            start_ns,
            {},
        )


def _section(
    records: Records, sensors: dict[StreamID, Sensor], picks: Sequence[Pick], start_ns: int, notes: dict[str, str]
) -> Element:
    by_sensor = defaultdict(list)
    for pick in sorted(picks, key=lambda pick: pick.time_ns):
        by_sensor[pick.stream.sensor].append(pick)
    shown = list(by_sensor.items())[:MOST_ROWS]
    scale = SLOW if 2 * sum(scale_of(pick) == SLOW for pick in picks) > len(picks) else NORMAL
    span_s = 1.3 * max(own[-1].time_ns - start_ns for _, own in shown) / SECOND + (20 if scale == SLOW else 1)
    rows = []
    for sensor, own in shown:
        lead_s = (own[0].time_ns - start_ns) / SECOND
        if block := excerpt(records, sensors[sensor], own[0].time_ns, lead_s + 5 * scale.stretch, span_s - lead_s):
            traces = traces_of(block, scale)
            samples = traces.motion.window(traces.sample_at(start_ns), traces.sample_at(start_ns + to_ns(span_s)))
            rows.append((f"{sensor}{notes.get(own[0].id, '')}", samples[:, 0].astype(float), own))
    return record_section(rows, start_ns, span_s)


def _impulses(summary: RunSummary) -> Iterator[Element]:
    yield tag("h2", "Impulses")
    if not summary.impulses:
        yield tag("p", "None. They are sought on pressure sensors, and elsewhere with --scimpulse.method=streaming.")
        return
    yield tag("p", _part(len(summary.impulses), summary.totals["impulses"], "impulses.csv"))
    rows = (
        (
            _clock(pick.time_ns),
            pick.stream,
            "; ".join(f"{each.type} {each.value:.4g} {each.unit}" for each in levels),
            pick.comment("clipped") or pick.comment("gap") or pick.comment("part"),
        )
        for pick, levels in summary.impulses
    )
    yield _table(("Time", "Stream", "Levels", "Note"), rows)

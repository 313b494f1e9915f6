"""The report as a browser shows it."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from lxml import html

from benchmarks import report as busy
from scmodules import synthetic
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Arrival, Estimate, Origin, Pick, Provenance
from scmodules.review.report import run_summary
from scmodules.review.report.health import SensorHealth, health_row
from scmodules.review.report.page import report
from scmodules.streams.counters import Counters
from scmodules.times import SECOND
from scmodules.tools.main import main
from tests.helpers import SENSOR, motion, records_of

CHOOSE = "Bokeh.documents[0].get_model_by_name('events').selected"


@pytest.fixture(scope="module")
def browser():
    if busy.BROWSER is None:
        pytest.skip("no Chromium or Chrome on the path")
    with busy.browser() as chromium:
        yield chromium


@pytest.fixture
def show(browser):
    """Whatever a test then does, the page may log no error and make no request."""
    page, complaints = browser.new_page(viewport={"width": 1300, "height": 2400}), []
    page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))

    def show(path):
        page.goto(path.as_uri())
        page.wait_for_function(busy.IDLE)
        return page

    yield show
    page.close()
    assert not complaints


def data(page, name):
    code = """(name) => {
        const plain = (value) => typeof value == "object" ? Array.from(value, plain) : value
        const columns = Object.entries(Bokeh.documents[0].get_model_by_name(name).data)
        return Object.fromEntries(columns.map(([title, column]) => [title, plain(column)]))
    }"""
    return page.evaluate(code, name)


def test_choosing_sorting_and_filtering(show, results):
    page, (first, second) = show(results / "report.html"), csv.DictReader((results / "events.csv").open())
    for event, clock in ((first, "12:00:30.0"), (second, "12:01:20.0")):
        page.locator(".slick-cell", has_text=clock).click()
        page.get_by_text(f"{clock}, ").wait_for()
        picks, traces, rays = (data(page, name) for name in ("picks", "traces", "rays"))
        assert len(picks["time"]) == 16 and np.subtract(picks["time"], picks["predicted"]) == pytest.approx(
            picks["residual"]
        )
        for times_s, heights, p_s in zip(traces["xs"], traces["ys"], picks["time"][::2], strict=True):
            assert times_s[np.argmax(np.abs(heights - np.median(heights)) > 0.1)] == pytest.approx(p_s, abs=0.05)
        assert [ys[0] for ys in rays["ys"]] == [float(event["latitude"])] * 8
        outline = data(page, "ellipse")
        north_km, east_km = ((outline[axis] - np.mean(outline[axis])) * km for axis, km in (("y", 111.2), ("x", 77.2)))
        assert np.hypot(north_km, east_km).max() == pytest.approx(float(event["major_km"]), rel=0.01)
    times = page.locator(".slick-cell", has_text="2024-03-01")
    page.locator(".slick-header-column", has_text="Time").click()
    assert "12:00:30" in min(times.all(), key=lambda cell: cell.bounding_box()["y"]).inner_text()
    for label in ("Colour by time", "Section south to north"):
        page.get_by_text(label).click()
    page.get_by_placeholder("Date, region or method").fill("12:01")
    page.get_by_text("1 of 2 events").wait_for()
    assert times.all_inner_texts() == ["2024-03-01 12:01:20.0"] and data(page, "cumulative")["count"] == [0, 1]
    times.click()
    assert page.evaluate(f"{CHOOSE}.indices") == [0]


def test_users_text_stays_text(show, tmp_path):
    """The station also lies on the date line."""
    name, folder = "<i>$$", tmp_path / "<" / "script><img src=x>"
    folder.mkdir(parents=True)
    write_records(folder / "odd.mseed", records_of(motion(), sensor=SENSOR._replace(network="$$", station=name)))
    (tmp_path / "stations.csv").write_text(f"network,station,latitude,longitude\n$$,{name},-17,179.99")
    assert main(["run", str(folder), "--inventory", str(tmp_path / "stations.csv"), "--out", str(tmp_path)]) == 0
    page = show(tmp_path / "report.html")
    assert page.locator(".slick-cell", has_text=f"$$.{name}..HH").count() == 1 and not page.locator("i, img").count()
    assert "</script><img src=x>" in page.inner_text("body") and data(page, "picks")["sensor"][0] == f"$$.{name}..HH"
    assert all(abs(x - 180) < 1 for x in data(page, "events")["x"])


def test_with_no_event_it_shows_the_picks(show, network, tmp_path):
    assert main(["run", str(network / "records.mseed"), "--out", str(tmp_path)]) == 0
    page = show(tmp_path / "report.html")
    page.get_by_text("The first picks with no event, from").wait_for()
    assert len(data(page, "traces")["ys"]) == 8 and len(data(page, "picks")["time"]) == 16


@pytest.mark.parametrize("placed", [True, False])
def test_a_distant_event_before_the_stations_epochs_or_with_no_stations(show, tmp_path, placed):
    sensors, _, records = synthetic.small_network()
    epochs = [[replace(epoch, start_ns=synthetic.START_NS) for epoch in each.epochs if placed] for each in sensors]
    sensors = [replace(sensor, epochs=tuple(own)) for sensor, own in zip(sensors, epochs)]
    how = Provenance("scazloc/distant", "iasp91", 8, 0.1, 1.0, 30.0, 0.1, 1.0, 1.0, 2.0)
    picks = [Pick(str(sensor.id), records[0].stream, synthetic.START_NS + 30 * SECOND, "P") for sensor in sensors]
    arrivals = tuple(Arrival(each.id, "P", distance_deg=80.0, residual_s=0.0) for each in picks)
    origin = Origin("far", synthetic.START_NS - 700 * SECOND, 45.0, 150.0, 10.0, arrivals, provenance=how)
    (summary := run_summary.RunSummary()).add_products([*picks, origin], ())
    archive = Archive.from_memory("records", [(each, None) for each in records])
    (path := tmp_path / "report.html").write_bytes(report(summary, archive, sensors))
    assert len(data(show(path), "stations")["y"]) == placed * len(sensors)


def test_it_says_what_it_left_out(show, tmp_path, monkeypatch):
    for name, most in (("MOST_EVENTS", 30), ("MOST_ARRIVALS", 20 * 16), ("MOST_TRACES", 2 * 8)):
        monkeypatch.setattr(run_summary, name, most)
    (path := tmp_path / "report.html").write_bytes(busy.busy_report(40))
    page = show(path)
    assert all(
        e in page.inner_text("body") for e in ("earliest 10 events", "picks of 10 events", "records of 28 events")
    )
    assert len(data(page, "traces")["ys"]) == 8
    page.evaluate(f"{CHOOSE}.indices = [{np.argmin(data(page, 'events')['magnitude'][15:]) + 15}]")
    page.get_by_text("The report has no room for its picks and records").wait_for()
    assert data(page, "traces")["ys"] == []


def test_the_page_names_nothing_to_load(results):
    page = html.parse(str(results / "report.html"))
    assert not page.xpath("//*[@src] | //*[@href and not(starts-with(@href, 'data:'))]")
    assert "XX.GEN8..HH: 2 picks in 120 s of data" in page.getroot().text_content()


@pytest.mark.parametrize(
    ("late_s", "measure", "seconds", "check"),
    [
        (0.1, lambda true: true + 3, 100, ""),
        (-0.9, lambda true: true, 50, "data missing, P early"),
        (0.0, lambda true: true + 70, 100, "turned"),
        (0.0, lambda true: -true, 100, "mirrored"),
    ],
)
def test_a_sensors_health(late_s, measure, seconds, check):
    own, counters, origin = SensorHealth(), Counters(SENSOR), Origin("", 0, 0, 0, stations=6)
    for true in range(0, 360, 30):
        pick = Pick("", SENSOR, 0, "P", backazimuth_deg=Estimate(measure(true) % 360, 10))
        arrival = Arrival("", "P", distance_deg=0.3, residual_s=late_s, backazimuth_residual_deg=measure(true) - true)
        own.add(pick, arrival, origin)
        own.add(pick, replace(arrival, residual_s=0.0, backazimuth_residual_deg=0.0), replace(origin, stations=1))
    own.picks["P"], counters.seconds = 48, seconds
    row = health_row(SENSOR, own, counters, 100, 12)
    assert (row.check, row.coverage, row.residual_s, row.in_events) == (check, seconds / 100, late_s, 0.5)

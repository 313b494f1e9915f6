"""The report as a browser shows it."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from lxml import html

from benchmarks import report as busy
from scmodules import synthetic
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Arrival, Origin, Pick, Provenance, RefusedGroup
from scmodules.review.report import run_summary
from scmodules.review.report.page import report
from scmodules.times import SECOND
from scmodules.tools.main import main
from tests.browser import chosen_rows, data, drag_handle, on_screen, pixels, ring_in, settle
from tests.helpers import SENSOR, motion, records_of

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}


@pytest.fixture(scope="module")
def browser():
    if busy.BROWSER is None:
        pytest.skip("no Chromium or Chrome on the path")
    with busy.browser() as chromium:
        yield chromium


@pytest.fixture
def show(browser):
    """Whatever a test then does, the page may log no error and make no request."""
    pages, complaints = [], []

    def show(path, viewport=LAPTOP):
        pages.append(page := browser.new_page(viewport=viewport, has_touch=viewport is PHONE))
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_function(busy.IDLE)
        settle(page)
        return page

    yield show
    for page in pages:
        page.close()
    assert not complaints


@pytest.fixture(scope="module")
def swarm(tmp_path_factory):
    """Of 150 events, every tenth has no magnitude, every seventh is doubtful, and every fifth is an explosion."""

    def varied(number, origin):
        return replace(
            origin,
            magnitudes=origin.magnitudes * bool(number % 10),
            probability=0.99 if number % 7 else 0.6,
            event_type="" if number % 5 else "explosion",
            event_type_probability=None if number % 5 else 0.9,
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run_summary, "MOST_TRACES", 16)
        (path := tmp_path_factory.mktemp("swarm") / "report.html").write_bytes(busy.busy_report(150, varied))
    return path


def test_a_row_shows_its_event_everywhere(show, results):
    page, events = show(results / "report.html"), csv.DictReader((results / "events.csv").open())
    assert "The records run from 2024-03-01 12:00:00 to 2024-03-01 12:02:00" in page.inner_text("#headline")
    for event, clock in zip(events, ("12:00:30.0", "12:01:20.0"), strict=True):
        page.locator("#list td", has_text=clock).click()
        caption = page.inner_text("#caption")
        for words in (
            clock,
            f"{float(event['latitude']):.3f}°N",
            "half-axes",
            " ± ",
            "Sure: probability",
            "from 8 stations",
        ):
            assert words in caption
        picks, traces, rays = (data(page, name) for name in ("picks", "traces", "rays"))
        assert len(picks["time"]) == 16
        assert np.subtract(picks["time"], picks["predicted"]) == pytest.approx(picks["residual"], abs=1e-4)
        # P lies on each sensor's vertical, and S on the horizontal under it.
        for times_s, heights, time_s, top, bottom, least in zip(
            traces["xs"], traces["ys"], picks["time"], picks["top"], picks["bottom"], (0.05, 0.17) * 8, strict=True
        ):
            assert np.median(heights) == pytest.approx((top + bottom) / 2, abs=0.02)
            assert times_s[np.argmax(np.abs(heights - np.median(heights)) > least)] == pytest.approx(time_s, abs=0.15)
        assert [ys[0] for ys in rays["ys"]] == [float(event["latitude"])] * 8
        outline = data(page, "ellipse")
        north_km, east_km = ((outline[axis] - np.mean(outline[axis])) * km for axis, km in (("y", 111.2), ("x", 77.2)))
        assert np.hypot(north_km, east_km).max() == pytest.approx(float(event["major_km"]), rel=0.01)


def test_a_click_among_overlapping_dots_chooses_that_one_everywhere_and_the_empty_map_none(show, swarm):
    page = show(swarm)
    entries = data(page, "entries")
    places = np.array([on_screen(page, "map", x, y) for x, y in zip(entries["x"], entries["y"])])
    nearest = np.sort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)[:, 1]
    crowded = [k for k in np.flatnonzero((nearest > 2.5) & (nearest < 4.5)) if np.isfinite(entries["magnitude"][k])]
    assert len(crowded) >= 8
    for number in crowded[:8]:
        page.mouse.click(*on_screen(page, "map", entries["x"][number], entries["y"][number]))
        page.locator("#caption", has_text=entries["time"][number]).wait_for(timeout=2000)
        [row] = chosen_rows(page)
        assert entries["time"][number] in row and entries["time"][number] in page.inner_text("#records")
        page.wait_for_timeout(320)  # or the next would be a double click
    middle, width = ring_in(page, "sizes")
    assert middle == pytest.approx(on_screen(page, "sizes", entries["ms"][number], entries["magnitude"][number]), abs=2)
    assert width < 36
    page.mouse.click(*(edge + 30 for edge in pixels(page, "map")[1]))
    page.locator("#caption", has_text="Nothing is chosen").wait_for()
    assert not chosen_rows(page) and ring_in(page, "map") is None and data(page, "picks")["time"] == []


def test_the_switches_redraw_the_dots_while_an_event_is_chosen(show, swarm):
    page = show(swarm)
    entries, [number] = data(page, "entries"), data(page, "chosen")["entry"]
    colours = []
    for label in ("Colour by depth", "Colour by time"):
        page.get_by_text(label).click()
        image, corner = pixels(page, "map")
        x, y = np.subtract(on_screen(page, "map", entries["x"][number], entries["y"][number]), corner).astype(int)
        colours.append(image[y - 8 : y + 8, x - 8 : x + 8].mean(axis=(0, 1)))
    assert np.abs(colours[1] - colours[0]).max() > 40
    before, _ = pixels(page, "section")
    page.get_by_text("Section south to north").click()
    assert (np.abs(pixels(page, "section")[0] - before).max(axis=2) > 40).sum() > 1000
    middle, _ = ring_in(page, "section")
    assert middle == pytest.approx(
        on_screen(page, "section", entries["north"][number], entries["depth"][number]), abs=2
    )


def test_an_event_that_is_filtered_out_is_no_longer_chosen(show, swarm):
    page = show(swarm)
    words = page.get_by_placeholder("Date, region or method")
    words.fill("12:00:2")
    page.locator("#list td", has_text="12:00:28.0").click()
    words.fill("12:01:0")
    assert "Nothing is chosen" in page.inner_text("#caption")
    page.locator("#list td", has_text="12:01:09.1").click()
    words.fill("")
    assert "12:01:09.1" in page.inner_text("#caption") and ring_in(page, "section")[1] < 36


def test_the_filters_isolate_the_doubtful_and_the_blasts_and_keep_what_has_no_magnitude(show, swarm):
    page = show(swarm)
    page.select_option("[name=belief]", "doubtful")
    assert "22 of 150" in page.inner_text("#count") and page.locator("#list tr.doubtful").count() == 22
    page.select_option("[name=kind]", "explosion")
    assert "5 of 150" in page.inner_text("#count") and data(page, "shown")["marker"] == ["square"] * 5
    for name in ("belief", "kind"):
        page.select_option(f"[name={name}]", "")
    page.locator("#list th", has_text="Magnitude").click()
    page.locator("#list").evaluate("(box) => box.scrollTo(0, 0)")
    largest = np.nanmax(data(page, "entries")["magnitude"])
    assert f"MLv {largest:.1f}" in page.locator("#list tr[aria-selected]").first.inner_text()
    drag_handle(page, 1, 0, 0.4)
    sizes = data(page, "shown")["magnitude"]
    assert np.isnan(sizes).sum() == 15 and 15 < len(sizes) < 60 and "15 with no magnitude" in page.inner_text("#count")


def test_the_b_value_is_that_of_the_magnitudes(show, tmp_path, monkeypatch):
    monkeypatch.setattr(run_summary, "MOST_TRACES", 8)
    (path := tmp_path / "report.html").write_bytes(busy.busy_report(1000))
    page = show(path)
    b, sigma = map(float, re.search(r"b = (\S+) ± (\S+),", page.inner_text("#b-value")).groups())
    sizes = np.round(data(page, "entries")["magnitude"], 1)
    complete = float(re.search(r"Complete from (\S+);", page.inner_text("#b-value"))[1])
    assert b == pytest.approx(0.4343 / (sizes[sizes >= complete].mean() - complete + 0.05), abs=0.01)
    assert abs(b - 1.0) < 3 * sigma < 0.2
    page.get_by_placeholder("Date, region or method").fill("12:00:21")
    assert "needs 50 events" in page.inner_text("#b-value")


def test_a_laptops_first_screen_has_the_caption_and_the_table_and_a_phone_scrolls(show, swarm):
    page = show(swarm)
    for name in ("#caption", "#list", "#list [aria-selected=true]"):
        box = page.locator(name).bounding_box()
        assert box["y"] > 0 and box["y"] + box["height"] <= LAPTOP["height"]
    page = show(swarm, PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    image, (x, y) = pixels(page, "map")
    before = page.evaluate("scrollY")
    finger = page.context.new_cdp_session(page)
    for step, kind in enumerate(("touchStart", *["touchMove"] * 10, "touchEnd")):
        points = [{"x": x + 60, "y": y + len(image) - 40 - 20 * step}] * (kind != "touchEnd")
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    settle(page)
    assert page.evaluate("scrollY") > before + 150


def test_silent_stations_refused_groups_and_picks_with_no_event_are_shown(show, tmp_path):
    sensors, (origin, _), records = synthetic.small_network()
    picks = [
        Pick(str(k), e.epochs[0].stream, origin.time_ns + (4 + 20 * (k // 2)) * SECOND, "P")
        for k, e in enumerate(sensors)
    ]
    how = Provenance("scazloc/joint", "iasp91", 2, 0.1, 1.0, 30.0, 0.1, 1.0, 1.0, 2.0)
    origin = replace(origin, arrivals=tuple(Arrival(e.id, "P", distance_deg=0.2, residual_s=0.0) for e in picks[:2]))
    refused = RefusedGroup(picks[2].time_ns, "too improbable", 0.2, 2, ("2", "3"))
    (summary := run_summary.RunSummary()).add_products(
        [*picks, replace(origin, provenance=how, error_km=2.0)], (), [refused]
    )
    archive = Archive.from_memory("records", [(each, None) for each in records])
    (path := tmp_path / "report.html").write_bytes(report(summary, archive, sensors))
    page = show(path)
    assert sum(text.endswith("no pick") for text in data(page, "labels")["text"]) == 4
    assert len(data(page, "traces")["ys"]) == 12
    for tab, words, count in (
        ("Refused groups (1)", "Why: too improbable", 2),
        ("Picks with no event (1)", "No event", 4),
    ):
        page.get_by_text(tab).click()
        page.locator("#list tr[aria-selected]").click()
        assert words in page.inner_text("#caption") and len(data(page, "picks")["time"]) == count
        assert ring_in(page, "section") is None


def test_users_text_stays_text(show, tmp_path):
    """The station also lies on the date line."""
    name, folder = "<i>$$", tmp_path / "<" / "script><img src=x>"
    folder.mkdir(parents=True)
    write_records(folder / "odd.mseed", records_of(motion(), sensor=SENSOR._replace(network="$$", station=name)))
    (tmp_path / "stations.csv").write_text(f"network,station,latitude,longitude\n$$,{name},-17,179.99")
    assert main(["run", str(folder), "--inventory", str(tmp_path / "stations.csv"), "--out", str(tmp_path)]) == 0
    page = show(tmp_path / "report.html")
    assert page.locator("#health td", has_text=f"$$.{name}..HH").count() == 1 and not page.locator("i, img").count()
    assert "</script><img src=x>" in page.inner_text("body") and data(page, "picks")["sensor"][0] == f"$$.{name}..HH"
    assert all(abs(x - 180) < 1 for x in data(page, "shown")["x"])


def test_with_no_event_it_shows_the_picks(show, network, tmp_path):
    assert main(["run", str(network / "records.mseed"), "--out", str(tmp_path)]) == 0
    page = show(tmp_path / "report.html")
    assert "Locating needs an inventory" in page.inner_text("#headline") and "16 picks" in page.inner_text("#caption")
    assert len(data(page, "traces")["ys"]) == 16 and len(data(page, "picks")["time"]) == 16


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
    page = show(path)
    assert len(data(page, "stations")["y"]) == placed * len(sensors)
    image, _ = pixels(page, "world")
    assert (np.ptp(image, axis=2) < 40).any() and 0.03 < (image.min(axis=2) < 225).mean() < 0.3  # the coasts


def test_it_says_what_it_left_out(show, tmp_path, monkeypatch):
    for name, most in (("MOST_EVENTS", 30), ("MOST_ARRIVALS", 20 * 16), ("MOST_TRACES", 2 * 8)):
        monkeypatch.setattr(run_summary, name, most)
    (path := tmp_path / "report.html").write_bytes(busy.busy_report(40))
    page = show(path)
    assert all(
        e in page.inner_text("body") for e in ("earliest 10 events", "picks of 10 events", "records of 28 events")
    )
    assert len(data(page, "traces")["ys"]) == 16
    entries = data(page, "entries")
    page.locator("#list td", has_text=entries["time"][np.argmin(entries["magnitude"][:15])]).click()
    page.get_by_text("The report has no room for its picks and records").wait_for()
    assert data(page, "traces")["ys"] == []


def test_the_page_names_nothing_to_load(results):
    page = html.parse(str(results / "report.html"))
    assert not page.xpath("//*[@src] | //*[@href and not(starts-with(@href, 'data:'))]")
    assert "XX.GEN8..HH: 2 picks in 120 s of data" in page.getroot().text_content()

"""What a run says of sick stations, and of records that only look sick."""

from dataclasses import replace

import numpy as np
import pytest
from lxml import html

from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.model import Arrival, Estimate, Origin, Pick, Site
from scmodules.review.report.coverage import Coverage
from scmodules.review.report.health import SensorHealth, health_row, spans_of
from scmodules.review.report.run_summary import RunSummary
from scmodules.streams.counters import Counters
from scmodules.streams.timeline import DATA, Timeline
from scmodules.synthetic import START_NS
from scmodules.times import DAY, SECOND, to_ns
from scmodules.tools.demo import write_stationxml
from scmodules.tools.main import main
from tests.helpers import SENSOR, piece, records_of

RATE_HZ = 20
SENSORS = synthetic.small_network()[0]


def noise(number, minutes=80, start_ns=START_NS):
    samples = np.random.default_rng(number).normal(0, 50, (60 * RATE_HZ * minutes, 3)).astype(np.int32)
    return records_of(samples, RATE_HZ, SENSORS[number].id, start_ns)


def minutes(records, start, end=None):
    return [piece(each, 60 * RATE_HZ * start, end and 60 * RATE_HZ * end) for each in records]


def run(tmp_path, records, *words):
    """The headline, and by station what the page says to check and the kinds of stretch in its time line."""
    write_records(tmp_path / "records.mseed", records)
    write_stationxml(tmp_path / "stations.xml", [e for e in SENSORS if any(r.stream.sensor == e.id for r in records)])
    files = [str(tmp_path / "records.mseed"), "--inventory", str(tmp_path / "stations.xml"), "--out", str(tmp_path)]
    assert main(["run", *files, "--jobs", "1", *words]) == 0
    page = html.parse(str(tmp_path / "report.html")).getroot()
    rows = {
        row[0].text.split(".")[1]: (row[1][1].text or "", " ".join(each.get("class") or "-" for each in row[1][0]))
        for row in page.xpath("//*[@id='health']//tr[td]")
    }
    return page.get_element_by_id("headline").text, rows


def test_a_quiet_night(tmp_path):
    headline, rows = run(tmp_path, [each for number in range(5) for each in noise(number)])
    assert headline == "No event from 2024-03-01 12:00:00 to 2024-03-01 13:20:00 UTC; all 5 sensors worked."
    assert set(rows.values()) == {("", "good")}


def test_each_trouble_is_named_with_when_it_began(tmp_path):
    own = [noise(number) for number in range(8)]
    for record in own[0]:
        record.samples[:] = 0
    for record in own[1]:
        record.samples[40 * 60 * RATE_HZ :] = 7
    own[2] = minutes(own[2], 0, 42) + minutes(own[2], 45)
    own[3] = own[3][:1] + minutes(own[3][1:], 0, 30)
    own[4] = own[4][:1]
    own[5] = minutes(own[5], 0, 50)
    own[6][2].samples[70 * 60 * RATE_HZ :] = 3
    headline, rows = run(tmp_path, [record for records in own for record in records])
    assert "7 of 8 sensors" in headline and "worked" not in headline
    assert {name: (check.replace("2024-03-01 ", ""), line) for name, (check, line) in rows.items()} == {
        "GEN1": ("flat for 80 min from 12:00:00", "flat"),
        "GEN2": ("flat for 40 min from 12:40:00", "good flat"),
        "GEN3": ("data missing for 3 min from 12:42:00", "good gap good"),
        "GEN4": ("horizontals lost for 50 min from 12:30:00", "good partial"),
        "GEN5": ("horizontals lost for 80 min from 12:00:00", "partial"),
        "GEN6": ("data missing for 30 min from 12:50:00", "good gap"),
        "GEN7": ("a horizontal lost for 10 min from 13:10:00", "good partial"),
        "GEN8": ("", "good"),
    }


def test_a_gap_at_every_station_and_the_span_that_was_asked_for(tmp_path):
    records = [each for number in range(3) for each in minutes(noise(number), 0, 20) + minutes(noise(number), 60)]
    headline, rows = run(tmp_path, records, "--end-time", "2024-03-01T13:30:00")
    assert "No sensor has data for 50 min, from 2024-03-01 12:20:00" in headline
    assert set(rows.values()) == {("data missing for 50 min from 2024-03-01 12:20:00", "good gap good gap")}


@pytest.mark.parametrize("days", [1, 3])
def test_event_records_of_unequal_length_lack_nothing(tmp_path, days):
    records = [
        e for day in range(days) for k in range(day, 5) for e in noise(k, 1 + k, START_NS + day * DAY + k * to_ns(15))
    ]
    headline, rows = run(tmp_path, records)
    assert "all 5 sensors worked" in headline and {check for check, _ in rows.values()} == {""}


@pytest.mark.parametrize("late_s", [1.5, 4.0, -2.0])
def test_a_clock_that_goes_wrong(late_s):
    sensor = synthetic.sensor_at(SENSOR, Site(46.0, 8.0))
    products = []
    for number in range(60):
        time_ns = START_NS + 60 * number * SECOND
        is_off = 25 <= number < 45
        products += [
            Pick(str(number), sensor.epochs[0].stream, time_ns + to_ns(1.7 + late_s * is_off), "P"),
            Origin(f"o{number}", time_ns, 46.0, 8.0, 10.0, stations=6),
        ]
    (summary := RunSummary([sensor])).add_products(products, ())
    [trouble] = summary.health[SENSOR].troubles.values()
    assert str(trouble) == f"clock {abs(late_s)} s {'late' if late_s > 0 else 'early'} from 2024-03-01 12:25:02"


def test_a_time_line_does_not_depend_on_how_the_records_are_cut():
    rng = np.random.default_rng(0)
    counts = rng.normal(size=(60_000, 3))
    counts[20_000:31_000, 0] = 0.0
    counts[45_000:, 1:] = np.nan
    for edges in (np.unique([0, *rng.integers(60_000, size=count), 60_000]) for count in (0, 5, 40)):
        timeline = Timeline()
        for first, end in zip(edges, edges[1:]):  # noqa: RUF007
            timeline.add_samples(to_ns(first / 100), 100.0, counts[first:end])
        counters = Counters(SENSOR)
        counters.timeline = timeline
        spans = spans_of(SENSOR, counters, Coverage({SENSOR: timeline.spans[DATA]}), False)
        assert spans[DATA] == [(0, 600 * SECOND)]
        assert np.ravel(spans["flat"] + spans["horizontals lost"]) / SECOND == pytest.approx(
            [200, 310, 450, 600], abs=2
        )


@pytest.mark.parametrize(
    ("late_s", "measure", "check"),
    [
        (0.1, lambda true: true + 3, ""),
        (-0.9, lambda true: true, "P early"),
        (0.0, lambda true: true + 70, "turned"),
        (0.0, lambda true: -true, "mirrored"),
    ],
)
def test_residuals_and_directions(late_s, measure, check):
    own, counters, origin = SensorHealth(), Counters(SENSOR), Origin("", 0, 0, 0, stations=6)
    for true in range(0, 360, 30):
        pick = Pick("", SENSOR, 0, "P", backazimuth_deg=Estimate(measure(true) % 360, 10))
        arrival = Arrival("", "P", distance_deg=0.3, residual_s=late_s, backazimuth_residual_deg=measure(true) - true)
        own.add(pick, arrival, origin)
        own.add(pick, replace(arrival, residual_s=0.0, backazimuth_residual_deg=0.0), replace(origin, stations=1))
    own.picks["P"], counters.timeline = 48, Timeline()
    counters.timeline.add_spans({DATA: [(0, 100 * SECOND)]})
    spans = spans_of(SENSOR, counters, Coverage({SENSOR: counters.timeline.spans[DATA]}), False)
    row = health_row(SENSOR, own, counters, spans, 12)
    assert (row.check, row.coverage, row.residual_s, row.in_events) == (check, 1.0, late_s, 0.5)

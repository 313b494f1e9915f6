"""scazloc on the generated picks of regional, deep and distant earthquakes."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import scenarios
from benchmarks.location import holds
from benchmarks.scenarios import LATER, Scenario, moved, picks_of
from scmodules.hosts.files.driver import deliver
from scmodules.methods.location.earth.geodesy import distance_azimuths
from scmodules.model import Arrival, Estimate, Origin, Pick
from scmodules.processors.azloc.relocation import relocate
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.synthetic import START_NS
from scmodules.times import SECOND, to_ns
from tests.helpers import processor_for

CENTRE = 46.0, 8.0


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def network(width_km=300.0, count=20):
    return scenarios.network(np.random.default_rng(1), CENTRE, width_km, count)


def source(away_km, depth_km=15.0, azimuth_deg=40.0, time_s=0.0):
    return Origin(f"{away_km}/{time_s}", START_NS + to_ns(time_s), *moved(*CENTRE, azimuth_deg, away_km), depth_km)


def locate(picks, sensors, settings=None, origins=()):
    return deliver(processor_for(sensors, settings, "scazloc"), picks, origins)


def live(picks, sensors):
    """Every origin that a daemon would send."""
    processor, origins, settled_ns = processor_for(sensors, {}, "scazloc"), [], 0
    for pick in sorted(picks, key=lambda pick: pick.time_ns):
        if pick.time_ns - settled_ns > 2 * SECOND:
            origins, settled_ns = origins + processor.process_pending(), pick.time_ns
        processor.add_pick(pick)
    return origins + processor.process_pending()


def miss_km(origin, true):
    return distance_azimuths(origin.latitude, origin.longitude, true.latitude, true.longitude)[0]


def methods(origins):
    return [origin.provenance.method.removeprefix("scazloc/") for origin in origins]


def at_hz(picks, frequency_hz):
    return [replace(pick, frequency_hz=frequency_hz) for pick in picks]


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_no_misplaced_origin_and_no_second_one(first):
    grades = Counter()
    for seed in range(first, first + 25):
        scenario = Scenario.random(seed, later=seed % 8 == 0)
        grades += (own := scenario.grades(locate(scenario.picks, scenario.sensors)))
        assert not own["misplaced"] and not own["doubled"], f"{seed}: {scenario.description}"
    assert grades["located"] >= 14


@pytest.mark.parametrize("seed", range(200, 210))
def test_nor_is_any_misplaced_on_the_way_and_scevent_can_join_them(seed):
    scenario = Scenario.random(seed)
    origins = live(scenario.picks, scenario.sensors)
    assert origins or not locate(scenario.picks, scenario.sensors)
    assert not scenario.grades(origins)["misplaced"]
    for number, origin in list(enumerate(origins))[1:]:
        assert any(len(origin.arrival_of.keys() & each.arrival_of.keys()) >= 2 for each in origins[:number])


@pytest.mark.parametrize(
    ("away_km", "depth_km", "method", "within_km"),
    [(20, 30, "joint", 4), (20, 150, "regional", 10), (60, 650, "regional", 40), (600, 8, "regional", 50),
     (1300, 15, "regional", 150), (7000, 30, "distant", 1200), (15_000, 30, "distant", 3000)],
)  # fmt: skip
def test_each_kind_is_placed_and_named(rng, away_km, depth_km, method, within_km):
    sensors, true = network(200.0), source(away_km, depth_km)
    [origin] = locate(picks_of(rng, true, sensors, directions=True, s=True), sensors)
    assert methods([origin]) == [method] and origin.stations == 20
    assert miss_km(origin, true) < within_km and holds(origin, true.latitude, true.longitude)
    assert away_km > 100 or origin.depth_km == pytest.approx(depth_km, rel=0.1)
    assert (origin.arrivals[0].phase == "PKPdf") == (away_km > 12_000)


@pytest.mark.parametrize("run", [locate, live])
def test_three_stations_with_directions_place_a_distant_event(rng, run):
    sensors, true = network(400.0, 3), source(7000)
    origins = run(at_hz(picks_of(rng, true, sensors, directions=True), 0.8), sensors)
    assert set(methods(origins)) == {"distant"} and [origin.stations for origin in origins] in ([3], [2, 3])
    assert all(holds(origin, true.latitude, true.longitude) for origin in origins)


def test_a_distant_origin_gives_its_plane_wave(rng):
    [origin] = locate(picks_of(rng, source(7000), network()), network())
    words = dict(origin.comments)["note"].split()
    assert (float(words[3]), float(words[6])) == (pytest.approx(40, abs=2), pytest.approx(6.65, abs=0.25))


@pytest.mark.parametrize(
    ("away_km", "settings", "reason"),
    [
        (7000, {"distant.enable": "false"}, "distant, and distant.enable is false"),
        (7000, {"publish.maxError": 20}, "ellipse too large"),
        (7000, {"regional.maxError": 100}, "ellipse too large"),
        (7000, {"publish.minStations": 21}, "too few stations"),
        (7000, {"publish.minEvidence": 200}, "too little evidence"),
        (600, {"method": "intersections"}, "too far or deep for intersections"),
        (600, {"maxDistance": 100}, "beyond regional.maxDistance"),
        (600, {"regional.maxDistance": 300}, "beyond regional.maxDistance"),
    ],
)
def test_what_a_setting_withholds_makes_no_local_event_either(rng, away_km, settings, reason):
    processor = processor_for(network(), settings, "scazloc")
    assert not deliver(processor, picks_of(rng, source(away_km), network(), directions=True, s=True))
    assert processor.refusals == {reason: 1}


@pytest.mark.parametrize(
    ("away_km", "settings"),
    [(7000, {"publish.maxError": 30}), (7000, {"publish.maxError": 31}), (600, {"maxDistance": 200})],
)
def test_a_looser_local_limit_costs_no_far_origin(rng, away_km, settings):
    [origin] = locate(picks_of(rng, source(away_km), network(), directions=True, s=True), network(), settings)
    assert origin.stations == 20


def test_a_changed_max_distance_still_bounds_the_arrivals(rng):
    sensors = network(600.0, 40)
    [origin] = locate(picks_of(rng, source(10, 8.0), sensors, s=True), sensors, {"maxDistance": 120})
    assert 60 < origin.farthest_km <= 120


def test_a_fixed_depth_holds_at_every_distance(rng):
    [origin] = locate(picks_of(rng, source(600), network(), s=True), network(), {"depth.uncertainty": 0})
    assert origin.depth_km == 8 and origin.provenance.depth_fixed


@pytest.mark.parametrize("width_km", [30.0, 300.0])
def test_one_instant_everywhere_is_no_event(rng, width_km):
    sensors = network(width_km)
    picks = [
        Pick(str(each.id), each.epochs[0].stream, START_NS + to_ns(rng.normal(0, 0.01)), "P", 0.02) for each in sensors
    ]
    processor = processor_for(sensors, {}, "scazloc")
    assert not deliver(processor, picks) and processor.refusals == {"a fault at several stations at once": 1}


def test_a_later_pulse_picked_as_s_does_not_put_the_source_under_an_array(rng):
    sensors, true = network(20.0), source(6000, 650.0)
    picks = at_hz(picks_of(rng, true, sensors), 1.5)
    picks += [Pick(f"{p.id}/S", p.stream, p.time_ns + to_ns(rng.normal(9, 0.2)), "S", 0.3) for p in picks[:11]]
    assert methods(locate(picks, sensors)) == ["distant"]


def test_one_station_makes_no_local_event_of_a_slow_p():
    [sensor] = network(count=1)
    p = Pick("p", sensor.epochs[0].stream, START_NS, "P", 0.05, backazimuth_deg=Estimate(40.0, 10.0))
    s = Pick("s", p.stream, START_NS + 4 * SECOND, "S", 0.1)
    assert locate([*at_hz([p], 9), s], [sensor]) and not locate([*at_hz([p], 0.8), s], [sensor])


@pytest.mark.parametrize("run", [locate, live])
def test_a_large_event_makes_one_origin_and_a_local_one_in_its_coda_another(rng, run):
    sensors, far = network(200.0, 14), source(7500, 150.0)
    picks = picks_of(rng, far, sensors, directions=True, later=LATER)
    first_ns = min(pick.time_ns for pick in picks)
    picks += [
        Pick(
            f"coda/{number}",
            sensors[number % 14].epochs[0].stream,
            first_ns + to_ns(20 + rng.exponential(70)),
            "P",
            0.2,
        )
        for number in range(28)
    ]
    near = replace(source(20, 8.0), time_ns=first_ns + 75 * SECOND)
    origins = run(picks + picks_of(rng, near, sensors, directions=True, s=True), sensors)
    assert methods(origins).count("joint") >= 1 <= methods(origins).count("distant") and (
        run is live or len(origins) == 2
    )
    for origin, method in zip(origins, methods(origins)):
        assert miss_km(origin, near if method == "joint" else far) < max(5, 2 * origin.error_km)
        assert method == "joint" or all(name.endswith("/P") for name in origin.arrival_of)


@pytest.mark.parametrize(("azimuth_deg", "time_s"), [(40.0, 1200.0), (150.0, 120.0)])
def test_an_aftershock_and_another_distant_earthquake_are_events_of_their_own(rng, azimuth_deg, time_s):
    sensors, sources = network(), [source(7000), source(7000, azimuth_deg=azimuth_deg, time_s=time_s)]
    assert (
        methods(locate([pick for each in sources for pick in picks_of(rng, each, sensors)], sensors)) == ["distant"] * 2
    )


def test_the_far_stations_of_a_local_event_make_no_other(rng):
    sensors, true = network(1200.0, 60) + scenarios.network(rng, CENTRE, 60.0, 66)[60:], source(5, 8.0)
    [origin] = locate(picks_of(rng, true, sensors, directions=True, s=True), sensors)
    assert methods([origin]) == ["joint"] and miss_km(origin, true) < 3


@pytest.mark.parametrize("shares_picks", [True, False])
def test_standing_back_for_a_distant_origin(rng, shares_picks):
    sensors, true = network(), source(7000)
    picks = picks_of(rng, true, sensors)
    of_our_picks = replace(true, arrivals=tuple(Arrival(pick.id, "P") for pick in picks))
    rival = replace(of_our_picks, stations=2 * len(sensors)) if shares_picks else true
    assert locate(picks, sensors, origins=[of_our_picks]), "another locator does no better with the same picks"
    processor = processor_for(sensors, {}, "scazloc")
    assert not deliver(processor, picks, [rival]) and processor.refusals == {"left to a better origin": 1}
    assert locate(picks, sensors, {"publish.standBack": False}, [rival])
    assert locate(picks, sensors, origins=[source(7000, azimuth_deg=200.0, time_s=30.0)])


@pytest.mark.parametrize(("away_km", "depth_km", "within_km"), [(7000, 30.0, 1200), (30, 150.0, 10)])
def test_an_analyst_can_relocate_a_far_or_deep_origin(rng, away_km, depth_km, within_km):
    sensors, true = network(), source(away_km, depth_km)
    picks = picks_of(rng, true, sensors, s=True)
    arrivals = tuple(Arrival(pick.id, pick.phase, time_used=pick is not picks[3]) for pick in picks)
    start = replace(source(0.9 * away_km, 60.0), arrivals=arrivals)
    origin = relocate("", start, picks, Sites(sensors), AzLocModule())
    assert miss_km(origin, true) < within_km and len(origin.arrivals) == len(picks)
    assert [each.pick_id for each in origin.arrivals if not each.weight] == [picks[3].id]


@pytest.mark.parametrize("seed", range(3))
def test_a_first_pick_that_is_seconds_early_does_not_bend_a_distant_source(seed):
    sensors, true = network(250.0, 40), source(9000)
    picks = sorted(picks_of(np.random.default_rng(seed), true, sensors), key=lambda pick: pick.time_ns)
    picks = [replace(pick, uncertainty_s=0.4) for pick in picks if pick.phase == "P"]
    picks[12] = replace(picks[12], time_ns=picks[0].time_ns - SECOND)
    [origin] = locate(at_hz(picks, 1.2), sensors)
    assert len(origin.arrivals) >= len(picks) - 2 and holds(origin, true.latitude, true.longitude)


def test_four_stations_with_early_clocks_do_not_hide_a_distant_event(rng):
    sensors, true = network(40.0, 18), source(9000)
    picks = sorted(picks_of(rng, true, sensors), key=lambda pick: pick.time_ns)
    early = [replace(pick, time_ns=pick.time_ns - 7 * SECOND) for pick in picks[:4]]
    [origin] = locate(at_hz(early + picks[4:], 1.5), sensors)
    assert origin.stations == len(picks) - 4 and holds(origin, true.latitude, true.longitude)


def test_p_waves_that_are_too_large_to_have_come_far_put_the_source_nearer(rng):
    sensors = network(width_km=60.0, count=6)
    picks = [each for each in picks_of(rng, source(1500.0), sensors) if each.wave == "P"]

    def distance_km(velocity_m_s):
        [origin] = locate([replace(each, peak_velocity_m_s=velocity_m_s) for each in picks], sensors)
        return distance_azimuths(*CENTRE, origin.latitude, origin.longitude)[0]

    assert distance_km(1e-6) == pytest.approx(distance_km(None), rel=0.01)
    assert distance_km(1e-3) < 500 < distance_km(None)

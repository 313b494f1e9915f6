from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from benchmarks.location import busy_network, holds
from scmodules import synthetic
from scmodules.hosts.files.driver import deliver
from scmodules.methods.location import locators
from scmodules.methods.location.earth import iasp91
from scmodules.methods.location.earth.geodesy import distance_azimuths
from scmodules.methods.location.earth.layers import IASP91, Layer
from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.model import Arrival, Estimate, Origin, Pick, Sensor, Site, StreamID
from scmodules.synthetic import START_NS, VP_KM_S, VS_KM_S
from scmodules.times import SECOND, to_ns
from tests.helpers import processor_for

EXACT = {
    "velocity.model": "halfspace",
    "velocity.vp": VP_KM_S,
    "velocity.vpvs": VP_KM_S / VS_KM_S,
    "velocity.error": 0,
    "velocity.siteError": 0,
}
METHODS = "joint", *locators.LOCATORS
TRIANGLE = ((0, 0), (9, 2), (3, 10))


def place(east_km, north_km, centre=(46.0, 8.0)):
    end = Geodesic.WGS84.Direct(*centre, np.degrees(np.arctan2(east_km, north_km)), 1000 * np.hypot(east_km, north_km))
    return end["lat2"], end["lon2"]


def network(offsets=TRIANGLE, centre=(46.0, 8.0)):
    return [
        synthetic.sensor_at(StreamID("XX", f"S{number}", "", "HH"), Site(*place(*offset, centre), 400.0 * number))
        for number, offset in enumerate(offsets)
    ]


def source(east_km, north_km, depth_km=8.0, time_s=0.0, centre=(46.0, 8.0)):
    return Origin(f"{time_s}", START_NS + to_ns(time_s), *place(east_km, north_km, centre), depth_km)


def picks_of(origin, sensors, phases="PS", directions=True, rng=None):
    picks = []
    for sensor in sensors:
        quake, epoch = synthetic.quake_at(origin, sensor.epochs[0].site), sensor.epochs[0]
        for phase, time_s, sigma_s in (("P", quake.p_s, 0.03), ("S", quake.s_s, 0.06)):
            noise = rng.normal(size=2) if rng else (0, 0)
            bearing = Estimate(quake.backazimuth_deg + 6 * noise[1], 6.0) if directions and phase == "P" else None
            if phase in phases:
                time_ns = START_NS + to_ns(time_s + sigma_s * noise[0])
                picks.append(
                    Pick(
                        f"{origin.id}/{sensor.id}/{phase}",
                        epoch.stream,
                        time_ns,
                        phase,
                        sigma_s,
                        backazimuth_deg=bearing,
                    )
                )
    return picks


def locator(sensors, settings=None):
    return processor_for(sensors, EXACT | (settings or {}), "scazloc")


def locate(picks, sensors, settings=None, origins=()):
    return deliver(locator(sensors, settings), picks, origins)


def why_not_located(picks, sensors):
    processor = locator(sensors)
    assert not deliver(processor, picks)
    return processor.summary_lines()[0]


def miss_km(origin, true):
    return distance_azimuths(origin.latitude, origin.longitude, true.latitude, true.longitude)[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offset", [(25, 30), (30, -15), (-20, -25), (-25, 20), (-0.4, 40)])
@pytest.mark.parametrize("centre", [(46.0, 8.0), (-60.0, 179.95)])
def test_exact_data_give_the_exact_source(method, offset, centre):
    sensors, true = network(centre=centre), source(*offset, centre=centre)
    [origin] = locate(picks_of(true, sensors), sensors, {"method": method, "publish.maxError": 500})
    assert miss_km(origin, true) < 0.01 and abs(origin.time_ns - true.time_ns) < 0.002 * SECOND
    assert origin.provenance.method == f"scazloc/{method}"
    assert origin.stations == (1 if method == "oneStation" else 3)


@pytest.mark.parametrize("method", METHODS)
def test_the_90_percent_ellipse_holds_the_source(method):
    rng, sensors = np.random.default_rng(1), network(((0, 0), (20, 4), (7, 22)))
    reaches_km = {"azimuthal": (3, 8), "threeStation": (45, 60)}.get(method, (15, 35))
    sources = []
    for number in range(400):
        angle, reach_km = rng.uniform(0, 2 * np.pi), rng.uniform(*reaches_km)
        sources.append(
            source(9 + reach_km * np.sin(angle), 9 + reach_km * np.cos(angle), rng.normal(8, 1), 200.0 * number)
        )
    picks = [pick for true in sources for pick in picks_of(true, sensors, rng=rng)]
    origins = locate(picks, sensors, {"method": method, "depth.uncertainty": 1, "publish.maxError": 500})
    trues = [sources[round((origin.time_ns - START_NS) / SECOND / 200)] for origin in origins]
    assert len(origins) > 390
    assert (
        0.85 <= np.mean([holds(origin, true.latitude, true.longitude) for origin, true in zip(origins, trues)]) <= 0.95
    )


def test_a_complete_origin_with_its_depth_solved_or_marked_as_fixed():
    sensors, true = network(((0, 0), (15, 2), (3, 14), (-12, -5), (4, -13))), source(2, 1, 12.5)
    [origin] = locate(picks_of(true, sensors), sensors)
    assert origin.depth_km == pytest.approx(12.5, abs=0.01) and 0 < origin.provenance.depth_sigma_km < 1
    assert (origin.stations, len(origin.arrivals)) == (5, 10) and 90 < origin.gap_deg < 120
    first = origin.arrivals[0]
    assert (first.phase, first.time_used, first.backazimuth_used, first.weight, first.residual_s) == (
        "P",
        True,
        True,
        1,
        0,
    )
    assert (first.azimuth_deg, first.distance_deg * 111.195) == pytest.approx((243.4, 5**0.5), abs=0.1)
    [alone] = locate(picks_of(true, sensors[1:2]), sensors)
    assert alone.depth_km == 8 and alone.provenance.depth_fixed and not origin.provenance.depth_fixed


def test_plane_wave_gives_the_papers_azimuth_and_the_apparent_velocity():
    east, north = np.array(TRIANGLE, float).T
    times_s = -(east * np.sin(4.0) + north * np.cos(4.0)) / 7.5
    backazimuth, _, velocity = locators.plane_wave(east, north, times_s, np.ones(3))
    assert (backazimuth % (2 * np.pi), velocity) == pytest.approx((4.0, 7.5))
    paper = (times_s[2] * north[1] - times_s[1] * north[2]) / (times_s[1] * east[2] - times_s[2] * east[1])
    assert np.tan(backazimuth) == pytest.approx(paper)
    assert locators.plane_wave(east, 2 * east, times_s, np.ones(3)) is None


@pytest.mark.parametrize("method", ["joint", "threeStation", "intersections"])
@pytest.mark.parametrize(
    "offsets", [((0, 0), (10, 0)), ((0, 0), (10, 0), (22, 0)), ((0, 0), (10, 0.05), (22, 0), (31, 0))]
)
@pytest.mark.parametrize("north_km", [12, -12, 4])
def test_mirror_solutions_are_never_confidently_wrong(method, offsets, north_km):
    sensors, true = network(offsets), source(14, north_km)
    for origin in locate(
        picks_of(true, sensors, directions=False), sensors, {"method": method, "publish.maxError": 500}
    ):
        assert holds(origin, true.latitude, true.longitude) and origin.error_km > 2 * abs(north_km)


@pytest.mark.parametrize("method", ["joint", "threeStation"])
@pytest.mark.parametrize("north_km", [25, -25])
def test_a_direction_settles_the_mirror(method, north_km):
    sensors, true = network(((0, 0), (10, 0))), source(14, north_km)
    [origin] = locate(picks_of(true, sensors), sensors, {"method": method})
    assert miss_km(origin, true) < 0.01 and origin.error_km < 10


def test_a_wrong_time_and_a_wrong_direction_do_no_harm():
    sensors, true = network(((0, 0), (15, 2), (3, 14), (-12, -5), (4, -13))), source(5, 4)
    picks = picks_of(true, sensors)
    picks[2] = replace(picks[2], backazimuth_deg=Estimate(picks[2].backazimuth_deg.value + 180, 6.0))
    picks[5] = replace(picks[5], time_ns=picks[5].time_ns + 2 * SECOND)
    [origin] = locate(picks, sensors)
    arrivals = {arrival.pick_id: arrival for arrival in origin.arrivals}
    assert miss_km(origin, true) < 0.01 and picks[5].id not in arrivals and not arrivals[picks[2].id].backazimuth_used


def test_layers_agree_with_a_head_wave_by_hand_and_with_taup():
    def times(model, wave, distance_km, depth_km, height_km=0.0):
        return model.times(np.array(wave), np.array(float(distance_km)), np.array(float(depth_km)), np.array(height_km))

    crust = VelocityModel([Layer(0, 5, 3), Layer(10, 8, 4.5)], 40)
    assert times(crust, 0, 100, 4)[:2] == pytest.approx((100 / 8 + 16 * (1 / 25 - 1 / 64) ** 0.5, 1 / 8), rel=4e-3)
    assert times(crust, 1, 3, 3, 1.0)[0] == pytest.approx(5 / 3, abs=2e-3)
    model = VelocityModel(IASP91, 40)
    for wave, distance_km, depth_km in [(0, 30, 8), (1, 90, 15), (0, 140, 30), (0, 250, 8), (1, 250, 25)]:
        theirs = iasp91.first_arrival_s("PS"[wave], distance_km, depth_km)
        assert times(model, wave, distance_km, depth_km)[0] == pytest.approx(theirs, rel=0.004)


def test_a_swarm_of_interleaved_events_gives_one_origin_each():
    rng, sensors = np.random.default_rng(0), network(((0, 0), (25, 2), (3, 30), (-22, -15), (14, -33), (45, 40)))
    sources = [source(*rng.uniform(-5, 5, 2), time_s=4.5 * number + rng.random()) for number in range(160)]
    origins = locate([pick for true in sources for pick in picks_of(true, sensors, rng=rng)], sensors)
    assert len(origins) == 160
    assert max(map(miss_km, sorted(origins, key=lambda origin: origin.time_ns), sources)) < 1.5


def test_a_large_network_with_false_picks():
    inventory, true, picks = busy_network(600)
    origins = deliver(
        processor_for([Sensor(name, (), epochs) for name, epochs in inventory.items()], {}, "scazloc"), picks
    )
    found = [[each.time_ns for each in true if abs(each.time_ns - origin.time_ns) < 3 * SECOND] for origin in origins]
    assert 0.8 * len(true) < len({times[0] for times in found if times}) >= 0.95 * len(origins)


def test_the_default_does_not_flood():
    sensors, true = network(), source(10, 20)
    assert "publish.minEvidence" in why_not_located(picks_of(true, sensors, "P", directions=False), sensors)
    everything = {"publish.minEvidence": 6, "publish.maxError": 999, "publish.minProbability": 0.1}
    assert locate(picks_of(true, sensors, "P", directions=False), sensors, everything)
    lone = picks_of(true, sensors[:1])
    assert locate(lone, sensors) and not locate(lone, sensors, {"publish.minStations": 2})
    assert "one station with weak picks" in why_not_located([replace(pick, score=0.4) for pick in lone], sensors)
    assert "publish.minEvidence" in why_not_located([lone[0], replace(lone[1], guided_by="an origin")], sensors)


def test_an_update_from_the_bus_does_not_cost_a_pick_its_earlier_comments():
    sensors = network()
    p, s = picks_of(source(10, 20), sensors[:1])
    update = replace(p, direction_note="measured")
    assert locate([p, s, update], sensors) and not locate([replace(p, score=0.4), s, update], sensors)


@pytest.mark.parametrize("model", ["halfspace", "iasp91"])
@pytest.mark.parametrize(
    ("grounds_m", "burials_m", "depth_km"),
    [([-8500], [0], 13.5), ([1500], [900, 1400, 2000], -1.1), ([0], [2000, 2600, 3000], 0.7), ([200], [1500], 3.0)],
    ids=["trench", "mine in a mountain", "above the sensors", "boreholes"],
)
def test_the_depth_under_the_sea_or_over_buried_sensors(model, grounds_m, burials_m, depth_km):
    offsets = [(n * np.sin(2.4 * n), n * np.cos(2.4 * n)) for n in range(1, 9)]
    sites = [Site.below(*place(*at), grounds_m[0], burials_m[n % len(burials_m)]) for n, at in enumerate(offsets)]
    sensors = [synthetic.sensor_at(StreamID("XX", f"S{n}", "", "HH"), site) for n, site in enumerate(sites)]
    picks = picks_of(source(0.5, 0.5, depth_km), sensors, directions=False)
    [origin] = deliver(processor_for(sensors, EXACT | {"velocity.model": model}, "scazloc"), picks)
    assert origin.depth_km == pytest.approx(depth_km, abs=0.15)


def test_a_sensor_beneath_a_slow_layer_is_spared_its_delay():
    model = VelocityModel([Layer(0, 2.0, 1.0), Layer(1, 6.0, 3.5)], 40)
    times_s = model.times(np.array([0, 1, 0]), np.array([4.0, 4.0, 0.0]), 4.6, np.array([-1.6, -1.6, 0.0]))[0]
    assert times_s == pytest.approx([5 / 6, 5 / 3.5, 0.5 + 0.6], abs=0.004)


def test_several_sensors_and_authors_are_one_station():
    sensors, true = network(), source(10, 20)
    picks = picks_of(true, sensors)
    again = [
        replace(pick, id=pick.id + "2", stream=pick.stream._replace(channel="HNZ"), time_ns=pick.time_ns + 10**7)
        for pick in picks
    ]
    [origin] = locate(picks + again, sensors)
    assert (origin.stations, len(origin.arrivals)) == (3, 6)


def test_a_station_with_no_coordinates_is_named_once(caplog):
    sensors = network()
    assert len(locate(picks_of(source(10, 20), sensors), sensors[:2])) == 1
    assert caplog.text.count("XX.S2: no coordinates") == 1


def test_an_origin_improves_with_updates_and_late_picks():
    sensors, true = network(), source(-10, -20)
    processor, picks = locator(sensors), picks_of(true, sensors)

    def after(*new):
        for pick in new:
            processor.add_pick(pick)
        return [(origin.stations, len(origin.arrivals)) for origin in processor.process_pending()]

    assert after(replace(picks[0], backazimuth_deg=None), picks[1]) == []
    assert after(picks[0]) == [(1, 2)]
    assert after(picks[0]) == after() == []
    assert after(*picks_of(source(5, 5, time_s=500.0), sensors)) == [(3, 6)]
    assert after(*picks[2:]) == [(3, 6)]


def test_a_companion_stands_in_for_its_original():
    sensors = network()
    p, s = picks_of(source(10, 20), sensors[:1])
    companion = replace(p, id="companion", original_id=p.id)
    [origin] = locate([companion, replace(p, backazimuth_deg=None), replace(s, p_pick_id=p.id)], sensors)
    assert [arrival.pick_id for arrival in origin.arrivals] == ["companion", s.id]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("rejected", ["original", "companion"])
def test_a_companion_falls_with_its_original_but_not_the_original_with_it(rejected, order):
    sensors = network()
    p, *others = picks_of(source(10, 20), sensors)
    twins = {"original": replace(p, id="original"), "companion": replace(p, id="companion", original_id="original")}
    versions = [*twins.values(), replace(twins[rejected], rejected=True)]
    messages = [versions[number] for number in order]
    if messages.index(versions[2]) < messages.index(twins[rejected]):  # the rejection is the only version that comes
        messages.remove(twins[rejected])
    [origin] = locate([*messages, *others], sensors)
    assert origin.arrival_of.keys() & twins.keys() == ({"original"} if rejected == "companion" else set())


@pytest.mark.parametrize(("states", "used"), [((False, True), False), ((False, True, False), True)])
def test_so_it_does_when_the_originals_author_is_not_among_the_authors(states, used):
    sensors = network()
    p, *others = (replace(pick, author="scpolar") for pick in picks_of(source(10, 20), sensors))
    originals = [replace(p, id="original", author="anna", rejected=state) for state in states]
    [origin] = locate([replace(p, original_id="original"), *originals, *others], sensors, {"authors": "scpolar"})
    assert (p.id in origin.arrival_of) == used and "original" not in origin.arrival_of


def test_the_same_picks_give_the_same_id_only_at_the_same_hypocentre():
    sensors = network()
    picks = picks_of(source(10, 20), sensors[:1])
    slow, again, fast = (locate(picks, sensors, {"velocity.vp": vp, "depth.uncertainty": 0})[0] for vp in (5, 5, 6.5))
    assert slow.id == again.id != fast.id and miss_km(slow, fast) > 1


@pytest.mark.parametrize(
    ("change", "stands_back"),
    [
        ({"manual": True}, True),
        ({"stations": 8}, True),
        ({"stations": 2}, False),
        ({"stations": 8, "rejected": True}, False),
    ],
)
@pytest.mark.parametrize("by_picks", [True, False])
def test_standing_back(change, stands_back, by_picks):
    sensors, true = network(), source(10, 20)
    picks = picks_of(true, sensors)
    rival = replace(true, **change)
    if by_picks:
        rival = replace(rival, latitude=0.0, arrivals=tuple(Arrival(pick.id, "P") for pick in picks[::2]))
    assert bool(locate(picks, sensors, origins=[rival])) != stands_back
    assert locate(picks, sensors, {"publish.standBack": False}, [rival])


def test_an_analysts_origin_of_any_age_is_remembered_for_the_picks_that_follow_it():
    sensors, old = network(), source(4, 3)
    processor = locator(sensors)
    for days in range(2, 6):
        for pick in picks_of(source(4, 3, time_s=days * 86_400.0), sensors):
            processor.add_pick(replace(pick, id=f"{days}/{pick.id}"))
    processor.add_origin(replace(old, id="analyst", manual=True))
    assert len(processor.process_pending()) == 4
    for pick in picks_of(old, sensors):
        processor.add_pick(pick)
    assert not processor.process_pending() and processor.refusals == {"left to an analyst's origin": 1}

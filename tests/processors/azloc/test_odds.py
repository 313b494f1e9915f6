"""What scazloc makes of chance, silence, rivals and doubt."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import association
from benchmarks.association import Network, disturbance, f1_of, generate, graded, located, sensors_of
from benchmarks.location import holds, holds_depth
from scmodules.hosts.files.driver import deliver
from scmodules.methods.location.earth.layers import IASP91
from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.model import Estimate, Pick, Site, StreamID
from scmodules.phases import Ray
from scmodules.settings.azloc import AzLocModule
from scmodules.synthetic import START_NS, sensor_at
from scmodules.times import SECOND, to_ns
from tests.helpers import processor_for
from tests.processors.azloc.test_azloc import EXACT, locate, locator, miss_km, network, picks_of, place, source

RING = [(25 * np.sin(angle), 25 * np.cos(angle)) for angle in np.arange(8) * np.pi / 4]
ROUGH = {"velocity.siteError": 0.25}


def paired(picks):
    """Each S names its P, as scpolar's do."""
    return [replace(pick, p_pick_id=f"{pick.id[:-1]}P") if pick.phase == "S" else pick for pick in picks]


def heard_before(sensors):
    """One stray pick at each station, which shows that it is working."""
    return [
        Pick(f"stray/{number}", sensor.epochs[0].stream, START_NS - (200 + 90 * number) * SECOND, "P")
        for number, sensor in enumerate(sensors)
    ]


@pytest.mark.parametrize("seed", range(2))
def test_events_are_found_among_three_times_as_many_false_picks(seed):
    sensors, events, picks = generate(np.random.default_rng(seed), Network(40, 150, 25, 40, 20, 1, 3))
    counts = graded(events, picks, located(sensors, picks, AzLocModule()))
    assert counts["wanted"] >= 10 and f1_of(counts) >= 0.95 and counts["sure"] == counts["sure and real"]


def test_random_picks_make_no_event():
    sensors, _, picks = generate(np.random.default_rng(0), Network(40, 150, 25, 40, 20, 1, 3))
    false = [pick for pick in picks if pick.id.startswith(association.FALSE)]
    assert len(false) > 1000 and not located(sensors, false, AzLocModule())


@pytest.mark.parametrize(
    ("width_km", "reason"), [(2.0, "sound"), (15.0, "sound"), (60.0, "a fault at several stations at once")]
)
def test_a_bang_or_a_fault_is_no_earthquake(width_km, reason):
    reasons = set()
    for rng in map(np.random.default_rng, range(5)):
        processor = processor_for(sensors := sensors_of(rng, 20, width_km), {}, "scazloc")
        assert not deliver(processor, disturbance(rng, sensors, width_km, reason == "sound"))
        reasons.update(processor.refusals)
    assert reason in reasons


def test_an_event_that_only_one_station_of_a_sparse_network_can_see_is_sent():
    sensors, true = network(((0, 0), (90, 10), (-20, 110), (-80, -70))), source(6, 9)
    [origin] = locate(heard_before(sensors) + picks_of(true, sensors[:1]), sensors, ROUGH)
    assert origin.stations == 1 and miss_km(origin, true) < 0.1 and origin.probability > 0.7


def test_working_stations_that_should_have_seen_it_speak_against_it():
    sensors = network([(0, 0), *((east / 2.5, 40 + north / 2.5) for east, north in RING)])
    picks = picks_of(source(0, 40), sensors[:1])
    assert locate(picks, sensors[:1], ROUGH) and not locate(heard_before(sensors) + picks, sensors, ROUGH)


@pytest.mark.parametrize("stations", [1, 2, 8])
def test_the_first_event_in_a_new_place_is_neither_refused_nor_pulled(stations):
    sensors = network(RING)
    earlier = [pick for number in range(12) for pick in picks_of(source(5, 5, time_s=100.0 * number), sensors)]
    true = source(-3, 33, time_s=1500.0)
    *_, origin = origins = locate(paired(earlier + picks_of(true, sensors[:stations])), sensors, ROUGH)
    assert len(origins) == 13 and miss_km(origin, true) < 0.1


def test_two_events_a_second_apart_are_both_located():
    sensors, sources = network(RING), [source(5, 5), source(-8, -2, time_s=1.0)]
    origins = locate([pick for true in sources for pick in picks_of(true, sensors)], sensors)
    origins.sort(key=lambda origin: origin.time_ns)
    assert [len(origin.arrivals) for origin in origins] == [16, 16] and max(map(miss_km, origins, sources)) < 0.1


def test_reversed_directions_neither_steer_the_source_nor_widen_the_ellipse():
    sensors, true = network(RING), source(5, 5)
    picks = picks_of(true, sensors)
    [right] = locate(picks, sensors, ROUGH)
    for number in (0, 4, 8):
        picks[number] = replace(picks[number], backazimuth_deg=Estimate(picks[number].backazimuth_deg.value + 180, 6.0))
    [origin] = locate(picks, sensors, ROUGH)
    assert miss_km(origin, true) < 0.05 and origin.error_km < right.error_km + 0.5


def test_guided_picks_make_a_doubtful_event_look_no_better():
    sensors = network(RING)
    own, others = (picks_of(source(0, 15), part) for part in (sensors[:1], sensors[1:]))
    own = [replace(pick, score=0.8) for pick in paired(own)]
    [alone] = locate(own, sensors, ROUGH)
    [origin] = locate(own + [replace(pick, guided_by=alone.id) for pick in others], sensors, ROUGH)
    assert alone.probability < 0.9 and origin.stations == 1 and origin.probability <= alone.probability


def test_a_sure_event_with_a_wide_ellipse_is_sent_unless_the_operator_set_a_limit():
    sensors = network(((0, 0), (10, 0), (22, 0)))
    picks = picks_of(true := source(14, 30), sensors, directions=False)
    [origin] = locate(picks, sensors)
    assert origin.error_km > 30 and origin.probability >= 0.9 and holds(origin, true.latitude, true.longitude)
    assert not locate(picks, sensors, {"publish.maxError": 40})


def test_a_refused_group_is_logged_and_kept_with_its_picks_and_reason(caplog):
    caplog.set_level("INFO")
    picks = picks_of(source(10, 20), (sensors := network())[:1])
    processor = locator(sensors, {"publish.minProbability": 0.99})
    assert not deliver(processor, [*picks, replace(picks[0], id="other", phase="PcP")])
    [group] = processor.take_refused()
    assert (group.time_ns, group.reason, group.stations) == (picks[0].time_ns, "too improbable", 1)
    assert group.pick_ids == tuple(pick.id for pick in picks) and 0.5 < group.probability < 0.99
    assert "no origin from 2 picks (S0 P, S0 S): too improbable" in caplog.text and processor.left_out == {"PcP": 1}


def test_a_depth_that_the_picks_do_not_decide_is_marked_and_has_its_uncertainty():
    sensors = network([(4 * east, 4 * north) for east, north in RING])
    [origin] = locate(picks_of(source(0, 0, 12.0), sensors), sensors, ROUGH)
    assert origin.provenance.depth_fixed and origin.depth_km == 8 and 3 < origin.provenance.depth_sigma_km < 15


def branch_picks(sensors, rays, named=True):
    model, picks = VelocityModel(IASP91, 40), []
    for sensor in sensors:
        away_km = np.array(association.distance_km(sensor, 46.0, 8.0))
        for ray in rays:
            time_ns = START_NS + to_ns(float(model.times(ray, away_km, 10.0, 0.0)[0]))
            picks.append(
                Pick(f"{sensor.id}/{ray.name}", sensor.epochs[0].stream, time_ns, ray.name if named else ray.wave)
            )
    return picks


@pytest.mark.parametrize(
    ("rays", "named"), [((Ray.Pg, Ray.Sg), True), ((Ray.Pn, Ray.Pg, Ray.Sn, Ray.Lg), True), ((Ray.Pn, Ray.Sn), False)]
)
def test_branches_are_located_and_named_as_what_they_are(rays, named):
    places = [place(east * (10 + number), north * (10 + number)) for number, (east, north) in enumerate(RING)]
    sensors = [sensor_at(StreamID("XX", f"S{number}", "", "HH"), Site(*at)) for number, at in enumerate(places)]
    [origin] = deliver(processor_for(sensors, {}, "scazloc"), picks := branch_picks(sensors, rays, named))
    assert miss_km(origin, source(0, 0)) < 2 and len(origin.arrivals) == len(picks)
    assert all(arrival.pick_id.endswith(f"/{arrival.phase}") for arrival in origin.arrivals)


def test_take_off_angles_count_from_straight_down():
    sensors = network([(8, 0)])
    [origin] = locate(picks_of(source(0, 0), sensors), sensors, EXACT)
    assert [arrival.takeoff_deg for arrival in origin.arrivals] == pytest.approx([135, 135], abs=0.5)


def test_the_operators_crust_serves_a_regional_source():
    sensors = network([(east * 12, north * 12) for east, north in RING])
    true = source(40, 10)
    picks = [replace(pick, phase=f"{pick.phase}g") for pick in picks_of(true, sensors)]
    [origin] = locate(picks, sensors)
    assert (origin.provenance.method, origin.provenance.earth_model) == ("scazloc/regional", "halfspace")
    assert miss_km(origin, true) < 0.5 and origin.provenance.rms_s < 0.05


@pytest.mark.parametrize(("spacing_km", "scatter_s"), [(0.2, 0.03), (1.0, 0.1), (1.0, 0.2), (5.0, 0.2)])
def test_picks_ten_times_rougher_than_they_say_still_give_each_event_and_an_honest_depth(spacing_km, scatter_s):
    offsets = [(spacing_km * east, spacing_km * north) for east in range(-2, 3) for north in range(-2, 3)]
    sensors = [sensor_at(StreamID("XX", f"S{n}", "", "HH"), Site(*place(*at))) for n, at in enumerate(offsets)]
    sources = [source(0.5 * spacing_km, 0.2 * spacing_km, 3 * spacing_km, 60.0 * number) for number in range(4)]
    rng = np.random.default_rng(0)
    picks = [
        replace(pick, time_ns=pick.time_ns + to_ns(rng.normal(0, scatter_s)), uncertainty_s=scatter_s / 10)
        for true in sources
        for pick in picks_of(true, sensors, directions=False)
    ]
    origins = deliver(processor_for(sensors, {"velocity.vp": 6}, "scazloc"), picks)
    assert len(origins) == 4 and all(map(holds_depth, origins, sources))
    assert all(miss_km(origin, true) < 2 * origin.error_km < 10 * spacing_km for origin, true in zip(origins, sources))


def test_amplitudes_that_grow_with_distance_speak_against_a_source():
    sensors = network([(0, 5), (10, 60)])
    picks = [
        replace(pick, backazimuth_deg=None) if pick.stream.station == "S1" else pick
        for pick in picks_of(source(0, -5), sensors)
    ]
    picks = [pick for pick in picks if pick.phase == "P" or pick.stream.station == "S0"]

    def probability(near_m_s, far_m_s):
        sizes = {"S0": near_m_s, "S1": far_m_s}
        sized = [replace(pick, peak_velocity_m_s=sizes[pick.stream.station]) for pick in picks]
        [origin] = locate(sized, sensors, ROUGH | {"publish.minProbability": 0.01})
        return origin.probability

    assert probability(1e-5, 1e-6) == probability(None, None) > probability(1e-6, 1e-5)

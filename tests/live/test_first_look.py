from scmodules import synthetic
from scmodules.times import parse_time, to_ns
from tests import helpers
from tests.live.test_chain import start_on
from tests.live.waiting import wait_until


def test_a_clear_p_is_on_the_bus_with_its_direction_when_1_2_s_of_data_have_come(system, generated, seedlink):
    sensors, (origin, _), records = synthetic.small_network()
    onset_ns = synthetic.START_NS + to_ns(synthetic.quake_at(origin, sensors[0].epochs[0].site, synthetic.START_NS).p_s)
    records = helpers.cut([each for each in records if each.stream.sensor == sensors[0].id], 10)
    early = [each for each in records if each.end_ns <= onset_ns + to_ns(1.2)]
    system.set_up(generated, {"*": ["scphasepick", "scpolar"]})
    start_on(system, seedlink, "scphasepick", "scpolar")
    seedlink.publish(early)
    wait_until(lambda: system.count("Pick", "backazimuth_value IS NOT NULL"), "the pick and its direction")
    first = "SELECT time_value, time_value_ms, polarity FROM Pick WHERE phaseHint_code = 'P'"
    [(time, microseconds, polarity)] = before = system.query(first)
    assert abs(parse_time(str(time)) + 1000 * microseconds - onset_ns) < to_ns(0.03) and polarity == "positive"
    assert system.count("Comment", "id = 'polarityProbability'") == 1

    seedlink.publish([each for each in records[len(early) :] if each.end_ns <= onset_ns + to_ns(20.0)])
    wait_until(lambda: system.count("Pick", "phaseHint_code = 'S'"), "its S")
    assert system.query(first) == before

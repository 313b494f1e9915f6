from scmodules import synthetic
from scmodules.methods.location.earth.geodesy import distance_azimuths
from tests import helpers
from tests.live.test_chain import start_on
from tests.live.waiting import wait_until

ORIGINS = "SELECT latitude_value, longitude_value, quality_usedPhaseCount FROM Origin"


def test_only_the_event_in_the_polygon_reaches_the_database(system, generated, seedlink, tmp_path):
    """The first event is outside, so it is over when the second's origin comes."""
    _, (_, inside), records = synthetic.small_network()
    (tmp_path / "home.bna").write_text('"home","rank 1",4\n7.8,45.85\n7.97,45.85\n7.97,45.97\n7.8,45.97\n')
    system.set_up(generated, {"*": ["scphasepick", "scpolar"]})
    system.configure("scazloc", {"publish.region": tmp_path / "home.bna"})
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    seedlink.publish(helpers.cut(records, 200))
    wait_until(lambda: any(phases == 16 for *_, phases in system.query(ORIGINS)), "an origin with all 16 picks")
    system.seiscomp("stop", "scphasepick", "scpolar", "scazloc")

    assert len(system.query("SELECT time_value FROM Pick")) == 32
    assert all(distance_azimuths(*at, inside.latitude, inside.longitude)[0] < 5 for *at, _ in system.query(ORIGINS))

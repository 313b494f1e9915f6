import numpy as np
import pytest

from scmodules import synthetic
from scmodules.methods.location.earth.geodesy import distance_azimuths
from tests import helpers
from tests.live.test_chain import start_on
from tests.live.waiting import wait_until

pytestmark = pytest.mark.long
WHOLE = "SELECT latitude_value, longitude_value, quality_standardError FROM Origin WHERE quality_usedPhaseCount = 15"


def test_an_s_with_no_p_and_a_corrected_station_go_into_the_origin(system, generated, seedlink, tmp_path):
    """GEN1 lies on a nodal plane, and GEN2's ground delays P and S by a second."""
    sensors, (true, _), _ = synthetic.small_network()
    records = []
    for number, sensor in enumerate(sensors):
        quake = synthetic.quake_at(true, sensor.epochs[0].site)
        if number == 0:
            quake = synthetic.Quake(-30.0, quake.s_s, size=12.0)
        elif number == 1:
            quake = synthetic.Quake(quake.p_s + 1, quake.s_s + 1, quake.backazimuth_deg, size=quake.size)
        samples = np.rint(helpers.motion([quake], 90.0, seed=4 + number)).astype(np.int32)
        records += helpers.records_of(samples, sensor=sensor.id)
    (tmp_path / "corrections.csv").write_text("station,p_delay_s,s_delay_s\nGEN2,1,1\n")
    system.set_up(generated, {"*": ["scphasepick", "scpolar"]})
    system.configure("scazloc", {"corrections": tmp_path / "corrections.csv"})
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    seedlink.publish(helpers.cut(records, 200))
    wait_until(lambda: system.query(WHOLE), "an origin with all 15 picks")
    system.seiscomp("stop", "scphasepick", "scpolar", "scazloc")

    *place, rms_s = system.query(WHOLE)[-1]
    assert distance_azimuths(*place, true.latitude, true.longitude)[0] < 0.5 and rms_s < 0.08
    assert system.query("SELECT methodID FROM Pick WHERE waveformID_stationCode = 'GEN1'") == [("scphasepick/loneS",)]

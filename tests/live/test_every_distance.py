from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.methods.location.earth.geodesy import distance_azimuths
from scmodules.times import SECOND
from tests import helpers
from tests.live.system import SCEVENT
from tests.live.test_chain import start_on
from tests.live.waiting import wait_until

pytestmark = pytest.mark.long
PREFERRED = (
    "SELECT methodID, latitude_value, longitude_value, quality_usedStationCount FROM Event "
    "JOIN PublicObject ON publicID = preferredOriginID JOIN Origin ON Origin._oid = PublicObject._oid ORDER BY methodID"
)


def test_a_distant_earthquake_and_a_local_one_in_its_coda_make_two_events(system, generated, seedlink):
    sensors, (local, _, distant), _ = synthetic.small_network(distant=True)
    local = replace(local, time_ns=synthetic.START_NS + 230 * SECOND)
    records = []
    for number, sensor in enumerate(sensors):
        quakes = [synthetic.quake_at(origin, sensor.epochs[0].site) for origin in (distant, local)]
        records += helpers.records_of(
            np.rint(helpers.motion(quakes, 420.0, seed=number)).astype(np.int32), sensor=sensor.id
        )
    system.set_up(generated, {"*": ["scphasepick", "scpolar"]})
    system.configure("scevent", SCEVENT)
    system.start("scevent", "Connection to")
    start_on(system, seedlink, "scphasepick", "scpolar", "scazloc")
    seedlink.publish(helpers.cut(records, 200))
    wait_until(lambda: [row[3] for row in system.query(PREFERRED)] == [8, 8], "both events with all stations")
    wait_until(lambda: system.count("Amplitude", "type = 'Amax'") == 16, "the last amplitudes")
    system.seiscomp("stop", "scphasepick", "scpolar", "scazloc")
    system.seiscomp("stop", "scevent")

    far, near = system.query(PREFERRED)
    assert system.count("Event") == 2 and (far[0], near[0]) == ("scazloc/distant", "scazloc/joint")
    assert distance_azimuths(*far[1:3], distant.latitude, distant.longitude)[0] < 3000
    assert distance_azimuths(*near[1:3], local.latitude, local.longitude)[0] < 2
    assert system.count("Pick", "phaseHint_code = 'P'") == 16

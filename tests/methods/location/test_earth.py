import numpy as np
import pytest
from obspy.taup import TauPyModel

from scmodules.methods.location.earth import iasp91, iasp91_table
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, distance_azimuths
from scmodules.methods.location.earth.iasp91 import first_arrival_s


@pytest.mark.parametrize(("distance_km", "depth_km"), [(0, 8), (3, 0.5), (40, 10.4), (160, 10), (900, 33), (7000, 125)])
@pytest.mark.parametrize("wave", "PS")
def test_iasp91_agrees_with_taup(wave, distance_km, depth_km):
    arrivals = TauPyModel("iasp91").get_travel_times(depth_km, distance_km / KM_PER_DEG, [wave, wave.lower()])
    assert first_arrival_s(wave, distance_km, depth_km) == pytest.approx(arrivals[0].time, abs=0.03)


@pytest.mark.parametrize(
    ("distance_deg", "depth_km", "phase"), [(105, 10, "Pdiff"), (135, 10, "PKIKP"), (170, 555, "PKIKP")]
)
def test_behind_the_core_p_is_the_first_that_can_be_picked(distance_deg, depth_km, phase):
    [arrival] = TauPyModel("iasp91").get_travel_times(depth_km, distance_deg, [phase])
    assert first_arrival_s("P", distance_deg * KM_PER_DEG, depth_km) == pytest.approx(arrival.time, abs=0.1)


@pytest.mark.parametrize("depth_km", [0.0, 35.0, 410.0])
def test_the_shipped_table_is_what_its_maker_makes(depth_km):
    phases = np.arange(len(iasp91.PHASES))[:, None]
    shipped = iasp91.times(phases, iasp91.DISTANCES_KM[1:-1], depth_km)[0]
    assert shipped == pytest.approx(iasp91_table.curves(depth_km)[:, 1:-1], abs=0.01)


def test_across_the_date_line():
    assert distance_azimuths(0, 179.5, 0, -179.5) == pytest.approx((111.32, 90, 270), abs=0.01)

import pytest
from obspy.taup import TauPyModel

from scmodules.methods.geodesy import KM_PER_DEG, distance_azimuths
from scmodules.methods.iasp91 import first_arrival_s


@pytest.mark.parametrize(("distance_km", "depth_km"), [(0, 8), (3, 0.5), (40, 10.4), (160, 10), (900, 33), (7000, 125)])
@pytest.mark.parametrize("wave", "PS")
def test_iasp91_agrees_with_taup(wave, distance_km, depth_km):
    arrivals = TauPyModel("iasp91").get_travel_times(depth_km, distance_km / KM_PER_DEG, [wave, wave.lower()])
    assert first_arrival_s(wave, distance_km, depth_km) == pytest.approx(arrivals[0].time, abs=0.03)


def test_there_is_no_direct_p_behind_the_core():
    assert first_arrival_s("P", 15_000, 10) is None


def test_across_the_date_line():
    assert distance_azimuths(0, 179.5, 0, -179.5) == pytest.approx((111.32, 90, 270), abs=0.01)

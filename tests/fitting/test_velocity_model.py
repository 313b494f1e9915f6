import numpy as np
import pytest

from scmodules import synthetic
from scmodules.fitting.station_corrections import LocatedEvent
from scmodules.fitting.velocity_model import learn_layers
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.methods.location.earth.layers import Layer
from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.model import Pick, StreamID
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.times import to_ns
from tests.processors.azloc.test_azloc import network, source

TRUE = Layer(0, 5.2, 3.0), Layer(4, 6.0, 3.45), Layer(10, 6.3, 3.65), Layer(20, 6.5, 3.75), Layer(35, 8.04, 4.47)


def test_the_layers_are_found_in_spite_of_delays_and_rough_hypocentres():
    rng, model = np.random.default_rng(0), VelocityModel(TRUE, 40.0)
    sensors, events = network(rng.uniform(-50, 50, (5, 2))) + network(rng.uniform(-15, 15, (5, 2))), []
    sites = [sensor.epochs[0].site for sensor in sensors]
    sensors = [synthetic.sensor_at(StreamID("XX", f"S{k}", "", "HH"), site) for k, site in enumerate(sites)]
    delays_s = rng.normal(0, 0.1, (len(sensors), 2))
    for number in range(80):
        place = np.array([*rng.uniform(-25, 25, 2), rng.uniform(2, 16)])
        true, picks = source(*place, 100.0 * number), []
        for sensor, site, own_s in zip(sensors, sites, delays_s):
            distance_km, _ = great_circle(true.latitude, true.longitude, site.latitude, site.longitude)
            times_s = model.times(np.arange(2), np.array(distance_km), true.depth_km, site.elevation_m / 1000)[0]
            for wave, time_s in zip("PS", times_s + own_s + rng.normal(0, 0.02, 2)):
                picks.append(
                    Pick(f"{number}{sensor.id}{wave}", sensor.epochs[0].stream, true.time_ns + to_ns(time_s), wave)
                )
        events.append(LocatedEvent(source(*(place + rng.normal(0, (0.4, 0.4, 0.8))), 100.0 * number), picks))

    layers, moved = learn_layers(events, Sites(sensors), AzLocModule())
    by_top = {layer.top_km: layer for layer in layers}
    for top_km, true in ((7, TRUE[1]), (10, TRUE[2])):
        assert by_top[top_km][1:] == pytest.approx(true[1:], rel=0.04)
    assert by_top[0].vp_km_s < 5.7, "the stations' delays take up part of a slow top layer"
    assert len(moved) == 80 and learn_layers(events[:10], Sites(sensors), AzLocModule()) is None

"""SeisComP's LOCSAT on groups of the swarm's picks. It runs under the bindings: JSON in, JSON out."""

import json
import sys
from typing import Any

from seiscomp import client, config, datamodel, seismology

from benchmarks.datasets import SWARM, inventory_of
from scmodules.hosts.live.objects import to_time


def load_stations() -> Any:
    inventory, networks = datamodel.Inventory(), {}
    for sensor, (epoch, *_) in inventory_of(SWARM).items():
        assert epoch.site
        if sensor.network not in networks:
            networks[sensor.network] = _opened(datamodel.Network, sensor.network, inventory)
        station = _opened(datamodel.Station, sensor.station, networks[sensor.network])
        for place in (station, _opened(datamodel.SensorLocation, sensor.location, station)):
            place.setLatitude(epoch.site.latitude)
            place.setLongitude(epoch.site.longitude)
            place.setElevation(epoch.site.elevation_m)
    client.Inventory.Instance().setInventory(inventory)
    return inventory


def _opened(kind: Any, code: str, parent: Any) -> Any:
    node = kind.Create()
    node.setCode(code)
    node.setStart(to_time(0))
    parent.add(node)
    return node


def locate(locator: Any, rows: list[Any]) -> tuple[float, float] | None:
    """Started from the first station, as scolv does."""
    origin, picks = datamodel.Origin.Create(), []
    for *codes, phase, time_ns in sorted(rows, key=lambda row: row[-1]):
        picks.append(datamodel.Pick.Create())
        picks[-1].setWaveformID(datamodel.WaveformStreamID(*codes, ""))
        picks[-1].setTime(datamodel.TimeQuantity(to_time(time_ns)))
        arrival = datamodel.Arrival()
        arrival.setPickID(picks[-1].publicID())
        arrival.setPhase(datamodel.Phase(phase))
        arrival.setWeight(1.0)
        origin.add(arrival)
    first = client.Inventory.Instance().getSensorLocation(picks[0])
    origin.setTime(picks[0].time())
    origin.setLatitude(datamodel.RealQuantity(first.latitude() + 0.01))
    origin.setLongitude(datamodel.RealQuantity(first.longitude() + 0.01))
    origin.setDepth(datamodel.RealQuantity(8.0))
    try:
        found = locator.relocate(origin)
    except Exception:
        return None
    return (found.latitude().value(), found.longitude().value()) if found else None


def main() -> None:
    groups, _stations, results = json.load(sys.stdin), load_stations(), {}
    locator = seismology.LocatorInterface.Create("LOCSAT")
    locator.init(config.Config())
    locator.setProfile("iasp91")
    for title, fixed in (("LOCSAT, depth free", False), ("LOCSAT, depth fixed at 8 km", True)):
        locator.setFixedDepth(8.0, fixed)
        results[title] = [locate(locator, rows) for rows in groups]
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()

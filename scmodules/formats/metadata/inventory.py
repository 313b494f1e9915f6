"""Channel epochs from StationXML or SCML.

Only position, orientation and gain are needed. Reading them directly spares every run the import of ObsPy and the
parsing of responses.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.model import Epoch, Site, StreamID
from scmodules.times import NEVER

Inventory = dict[StreamID, tuple[Epoch, ...]]
"""The epochs of all channels of each sensor."""
Position = tuple[float | None, float | None, float | None]
"""Latitude, longitude and elevation, as far as they are given."""


def read_inventory(source: str) -> Inventory:
    root = xml.read_xml(source)
    section = xml.find(root, "Inventory")
    try:
        if xml.name_of(root) == "FDSNStationXML":
            inventory = by_sensor(_from_stationxml(root))
        elif section is not None:
            inventory = by_sensor(_from_scml(section))
        else:
            raise ValueError("neither StationXML nor an SCML inventory")
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    if not inventory:
        raise InputError(f"{source}: the inventory has no channels; ask for it at channel or response level")
    return inventory


def by_sensor(epochs: Iterable[Epoch]) -> Inventory:
    grouped = defaultdict(list)
    for epoch in epochs:
        grouped[epoch.stream.sensor].append(epoch)
    return {sensor: tuple(group) for sensor, group in grouped.items()}


def site_of(channel: Position, station: Position, depth_m: float | None) -> Site | None:
    """Providers differ on whether a channel's elevation is the ground's or the sensor's. It is taken for the ground's
    if it is the station's.

    >>> [site_of((0, 0, metres), (0, 0, 100), 1000).elevation_m for metres in (100, -900, None)]
    [-900, -900, -900]
    """
    elevation_m = channel[2]
    if elevation_m in (None, station[2]):
        elevation_m = (station[2] or 0.0) - (depth_m or 0.0)
    for latitude, longitude, _ in (channel, station):
        if latitude is not None and longitude is not None:
            return Site(latitude, longitude, elevation_m or 0.0)
    return None


def gain_unit(stated: str, sensor_unit: str) -> str:
    """Where the overall gain names no unit, it is that of the sensor's own stage."""
    return sensor_unit if stated.lower() in ("", "none", "unknown") else stated


def _position(node: xml.Element, names: tuple[str, str, str]) -> Position:
    return xml.number(node, names[0]), xml.number(node, names[1]), xml.number(node, names[2])


def _from_stationxml(root: xml.Element) -> Iterator[Epoch]:
    for network in xml.children(root, "Network"):
        for station in xml.children(network, "Station"):
            for channel in xml.children(station, "Channel"):
                own, ground = (_position(node, ("Latitude", "Longitude", "Elevation")) for node in (channel, station))
                yield Epoch(
                    StreamID.from_codes(
                        network.get("code", ""),
                        station.get("code", ""),
                        channel.get("locationCode", ""),
                        channel.get("code", ""),
                    ),
                    xml.time(channel, channel.get("startDate"), -NEVER),
                    xml.time(channel, channel.get("endDate"), NEVER),
                    site_of(own, ground, xml.number(channel, "Depth")),
                    xml.number(channel, "Azimuth"),
                    xml.number(channel, "Dip"),
                    xml.number(channel, "Response/InstrumentSensitivity/Value"),
                    gain_unit(
                        xml.text(channel, "Response/InstrumentSensitivity/InputUnits/Name"),
                        xml.text(channel, "Response/Stage/PolesZeros/InputUnits/Name"),
                    ),
                )


def _from_scml(section: xml.Element) -> Iterator[Epoch]:
    units = {sensor.get("publicID"): xml.text(sensor, "unit") for sensor in xml.children(section, "sensor")}
    for network in xml.children(section, "network"):
        for station in xml.children(network, "station"):
            for location in xml.children(station, "sensorLocation"):
                own, ground = (_position(node, ("latitude", "longitude", "elevation")) for node in (location, station))
                for stream in xml.children(location, "stream"):
                    yield Epoch(
                        StreamID.from_codes(*(node.get("code", "") for node in (network, station, location, stream))),
                        xml.time(stream, xml.text(stream, "start"), -NEVER),
                        xml.time(stream, xml.text(stream, "end"), NEVER),
                        site_of(own, ground, xml.number(stream, "depth")),
                        xml.number(stream, "azimuth"),
                        xml.number(stream, "dip"),
                        xml.number(stream, "gain"),
                        gain_unit(xml.text(stream, "gainUnit"), units.get(stream.get("sensor"), "")),
                    )

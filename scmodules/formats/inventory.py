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


def _site(nodes: tuple[xml.Element, ...], names: tuple[str, str, str], depth_m: float | None) -> Site | None:
    """From the first node that has a position."""
    for node in nodes:
        latitude, longitude, elevation_m = (xml.number(node, name) for name in names)
        if latitude is not None and longitude is not None:
            return Site(latitude, longitude, (elevation_m or 0.0) - (depth_m or 0.0))
    return None


def _from_stationxml(root: xml.Element) -> Iterator[Epoch]:
    for network in xml.children(root, "Network"):
        for station in xml.children(network, "Station"):
            for channel in xml.children(station, "Channel"):
                # Providers differ on whether a channel's elevation is the ground's or the sensor's.
                at_ground = xml.number(channel, "Elevation") in (None, xml.number(station, "Elevation"))
                depth_m = xml.number(channel, "Depth") if at_ground else None
                yield Epoch(
                    StreamID.from_codes(
                        network.get("code", ""),
                        station.get("code", ""),
                        channel.get("locationCode", ""),
                        channel.get("code", ""),
                    ),
                    xml.time(channel, channel.get("startDate"), -NEVER),
                    xml.time(channel, channel.get("endDate"), NEVER),
                    _site((channel, station), ("Latitude", "Longitude", "Elevation"), depth_m),
                    xml.number(channel, "Azimuth"),
                    xml.number(channel, "Dip"),
                    xml.number(channel, "Response/InstrumentSensitivity/Value"),
                    xml.text(channel, "Response/InstrumentSensitivity/InputUnits/Name"),
                )


def _from_scml(section: xml.Element) -> Iterator[Epoch]:
    for network in xml.children(section, "network"):
        for station in xml.children(network, "station"):
            for location in xml.children(station, "sensorLocation"):
                for stream in xml.children(location, "stream"):
                    yield Epoch(
                        StreamID.from_codes(*(node.get("code", "") for node in (network, station, location, stream))),
                        xml.time(stream, xml.text(stream, "start"), -NEVER),
                        xml.time(stream, xml.text(stream, "end"), NEVER),
                        _site((location, station), ("latitude", "longitude", "elevation"), xml.number(stream, "depth")),
                        xml.number(stream, "azimuth"),
                        xml.number(stream, "dip"),
                        xml.number(stream, "gain"),
                        xml.text(stream, "gainUnit"),
                    )

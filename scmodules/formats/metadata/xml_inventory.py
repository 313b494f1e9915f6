"""Channel epochs from StationXML or SCML.

Reading them directly spares every run the import of ObsPy.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from scmodules.channels import ANY
from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.metadata.epochs import Position, gain_unit, placed
from scmodules.formats.metadata.responses import Stages, with_stages
from scmodules.methods.impulses.response import PolesZeros
from scmodules.model import Epoch, StreamID
from scmodules.times import NEVER


def epochs_in(name: str, root: xml.Element) -> list[Epoch] | None:
    """Return the epochs of StationXML or SCML, or None if it is neither.

    A station with no channels gives an epoch of the channel `ANY`.
    """
    try:
        if xml.name_of(root) == "FDSNStationXML":
            return list(_from_stationxml(root))
        section = xml.find(root, "Inventory")
        return None if section is None else list(_from_scml(section))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _position(node: xml.Element, names: tuple[str, str, str]) -> Position:
    return xml.number(node, names[0]), xml.number(node, names[1]), xml.number(node, names[2])


def _from_stationxml(root: xml.Element) -> Iterator[Epoch]:
    def bare(node: xml.Element, *codes: str) -> Epoch:
        span = xml.time(node, node.get("startDate"), -NEVER), xml.time(node, node.get("endDate"), NEVER)
        return Epoch(StreamID.from_codes(*codes), *span)

    for network in xml.children(root, "Network"):
        for station in xml.children(network, "Station"):
            codes = network.get("code", ""), station.get("code", "")
            names = ("Latitude", "Longitude", "Elevation")
            ground = _position(station, names)
            channels = xml.children(station, "Channel")
            if not channels:
                yield placed(bare(station, *codes, "", ANY), ground, ground, None)
            for channel in channels:
                epoch = bare(channel, *codes, channel.get("locationCode", ""), channel.get("code", ""))
                epoch = replace(
                    epoch,
                    azimuth_deg=xml.number(channel, "Azimuth"),
                    dip_deg=xml.number(channel, "Dip"),
                    gain=xml.number(channel, "Response/InstrumentSensitivity/Value"),
                    unit=gain_unit(
                        xml.text(channel, "Response/InstrumentSensitivity/InputUnits/Name"),
                        xml.text(channel, "Response/Stage/PolesZeros/InputUnits/Name"),
                    ),
                )
                epoch = with_stages(epoch, _stationxml_stages(channel))
                yield placed(epoch, _position(channel, names), ground, xml.number(channel, "Depth"))


def _stationxml_stages(channel: xml.Element) -> Stages:
    def pairs(parent: xml.Element, name: str, first: str, second: str) -> list[tuple[float, float]]:
        return [(xml.number(e, first) or 0.0, xml.number(e, second) or 0.0) for e in xml.children(parent, name)]

    def roots(stage: xml.Element, name: str) -> list[complex]:
        return [complex(*pair) for pair in pairs(stage, name, "Real", "Imaginary")]

    stages = [
        PolesZeros(roots(stage, "Pole"), roots(stage, "Zero"), "HERTZ" in kind)
        for stage in channel.iter("{*}PolesZeros")
        if "LAPLACE" in (kind := xml.text(stage, "PzTransferFunctionType"))
    ]
    tables = [tuple(pairs(e, "ResponseListElement", "Frequency", "Amplitude")) for e in channel.iter("{*}ResponseList")]
    return Stages(
        stages,
        tables,
        gain_hz=xml.number(channel, "Response/InstrumentSensitivity/Frequency"),
        gains=[xml.number(stage, "StageGain/Value") for stage in channel.iter("{*}Stage")],
        sensor_gain_hz=xml.number(channel, "Response/Stage/StageGain/Frequency"),
        sensor_unit=xml.text(channel, "Response/Stage/PolesZeros/InputUnits/Name"),
        output_unit=xml.text(channel, "Response/InstrumentSensitivity/OutputUnits/Name"),
    )


def _from_scml(section: xml.Element) -> Iterator[Epoch]:
    def bare(node: xml.Element, *codes: str) -> Epoch:
        span = xml.time(node, xml.text(node, "start"), -NEVER), xml.time(node, xml.text(node, "end"), NEVER)
        return Epoch(StreamID.from_codes(*codes), *span)

    by_id = {node.get("publicID", ""): node for node in section if node.get("publicID")}
    for network in xml.children(section, "network"):
        for station in xml.children(network, "station"):
            codes = network.get("code", ""), station.get("code", "")
            names = ("latitude", "longitude", "elevation")
            ground = _position(station, names)
            if next(station.iter("{*}stream"), None) is None:
                yield placed(bare(station, *codes, "", ANY), ground, ground, None)
            for location in xml.children(station, "sensorLocation"):
                for stream in xml.children(location, "stream"):
                    epoch = bare(stream, *codes, location.get("code", ""), stream.get("code", ""))
                    sensor = by_id.get(stream.get("sensor", ""), stream)
                    epoch = replace(
                        epoch,
                        azimuth_deg=xml.number(stream, "azimuth"),
                        dip_deg=xml.number(stream, "dip"),
                        gain=xml.number(stream, "gain"),
                        unit=gain_unit(xml.text(stream, "gainUnit"), xml.text(sensor, "unit")),
                    )
                    epoch = with_stages(epoch, _scml_stages(stream, sensor, by_id))
                    yield placed(epoch, _position(location, names), ground, xml.number(stream, "depth"))


def _scml_stages(stream: xml.Element, sensor: xml.Element, by_id: Mapping[str, xml.Element]) -> Stages:
    """Return the stages of the sensor and its datalogger.

    fdsnxml2inv files a stage that ends in counts as digital, whatever it is."""

    def numbers(node: xml.Element, name: str) -> list[float]:
        return list(map(float, re.findall(r"[^\s(),]+", xml.text(node, name))))

    def roots(node: xml.Element, name: str) -> list[complex]:
        return list(map(complex, numbers(node, name)[::2], numbers(node, name)[1::2]))

    datalogger = by_id.get(stream.get("datalogger", ""), stream)
    decimations = xml.children(datalogger, "decimation")
    rate = {name: xml.text(stream, name) for name in ("sampleRateNumerator", "sampleRateDenominator")}
    own = [each for each in decimations if all(each.get(name) == text for name, text in rate.items())]
    decimation = next(iter(own or decimations), datalogger)
    chain = " ".join(xml.text(decimation, f"{kind}FilterChain") for kind in ("analogue", "digital")).split()
    nodes = [by_id[name] for name in (sensor.get("response", ""), *chain) if name in by_id]
    stages = [
        PolesZeros(roots(node, "poles"), roots(node, "zeros"), xml.text(node, "type") == "B")
        for node in nodes
        if xml.name_of(node) == "responsePAZ" and xml.text(node, "type") != "D"
    ]
    tables = [tuple(zip(row[::3], row[1::3])) for node in nodes if (row := numbers(node, "tuples"))]
    is_whole = datalogger is not stream and len(nodes) > len(chain)
    return Stages(
        stages,
        tables,
        gain_hz=xml.number(stream, "gainFrequency"),
        gains=[xml.number(node, "gain") for node in (*nodes, datalogger)] if is_whole else (),
        sensor_gain_hz=xml.number(nodes[0], "gainFrequency") if nodes else None,
        sensor_unit=xml.text(sensor, "unit"),
    )

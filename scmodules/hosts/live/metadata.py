"""Settings, bindings and inventory, as SeisComP has loaded them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from seiscomp import datamodel

from scmodules.formats.metadata.bindings import ParameterSet, inherit
from scmodules.formats.metadata.inventory import Inventory, by_sensor, gain_unit, site_of
from scmodules.hosts.live.objects import each, optional, to_ns
from scmodules.model import Epoch, StreamID
from scmodules.settings.configuration import COMMAND_LINE, Binding, Value
from scmodules.times import NEVER


def values_of(configuration: Any) -> dict[str, Value]:
    values = {}
    for key in configuration.names():
        symbol = configuration.symbolTable().get(key)
        source = f"{symbol.uri}, line {symbol.line}" if symbol.uri else COMMAND_LINE
        values[key] = Value(",".join(configuration.getStrings(key)), source, Path(symbol.uri).name == "global.cfg")
    return values


def bindings_of(config_module: Any, name: str) -> list[Binding]:
    """Also of the stations that are switched off."""
    bindings = []
    for station in each(config_module, "configStation") if config_module else ():
        setups = {setup.name(): setup.parameterSetID() for setup in each(station, "setup") if setup.enabled()}
        if name in setups:
            key = station.networkCode(), station.stationCode()
            binding = inherit(key, [setups[name], setups.get("default", "")], _parameter_set)
            bindings.append(replace(binding, switched_on=station.enabled()))
    return bindings


def _parameter_set(set_id: str) -> ParameterSet | None:
    found = datamodel.ParameterSet.Find(set_id)
    return (found.baseID(), {one.name(): one.value() for one in each(found, "parameter")}) if found else None


def inventory_of(inventory: Any) -> Inventory:
    return by_sensor(
        _epoch(network, station, location, stream)
        for network in (each(inventory, "network") if inventory else ())
        for station in each(network, "station")
        for location in each(station, "sensorLocation")
        for stream in each(location, "stream")
    )


def _epoch(network: Any, station: Any, location: Any, stream: Any) -> Epoch:
    own, ground = (
        (optional(place.latitude), optional(place.longitude), optional(place.elevation))
        for place in (location, station)
    )
    end, sensor = optional(stream.end), datamodel.Sensor.Find(stream.sensor())
    return Epoch(
        StreamID.from_codes(network.code(), station.code(), location.code(), stream.code()),
        to_ns(stream.start()),
        NEVER if end is None else to_ns(end),
        site_of(own, ground, optional(stream.depth)),
        optional(stream.azimuth),
        optional(stream.dip),
        optional(stream.gain),
        gain_unit(stream.gainUnit(), sensor.unit() if sensor else ""),
    )

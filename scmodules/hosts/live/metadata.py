"""Settings, bindings and inventory, as SeisComP has loaded them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from seiscomp import datamodel

from scmodules.channels import ANY
from scmodules.formats.metadata.bindings import ParameterSet, inherit
from scmodules.formats.metadata.epochs import Inventory, Position, by_sensor, gain_unit, placed
from scmodules.formats.metadata.responses import Stages, with_stages
from scmodules.hosts.live.objects import each, optional, to_ns
from scmodules.methods.impulses.response import PolesZeros
from scmodules.model import Epoch, StreamID
from scmodules.settings.configuration import COMMAND_LINE, Binding, Value
from scmodules.times import NEVER


def values_of(configuration: Any) -> dict[str, Value]:
    values = {}
    for key in configuration.names():
        symbol = configuration.symbolTable().get(key)
        source = f"{symbol.uri}, line {symbol.line}" if symbol.uri else COMMAND_LINE
        shared = Path(symbol.uri).name == "global.cfg"
        values[key] = Value(",".join(configuration.getStrings(key)), source, shared, symbol.uri)
    return values


def bindings_of(config_module: Any, name: str) -> list[Binding]:
    """Return the module's bindings, also those of the stations that are switched off."""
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
        epoch
        for network in (each(inventory, "network") if inventory else ())
        for station in each(network, "station")
        for epoch in _epochs(network.code(), station)
    )


def _epochs(network: str, station: Any) -> Iterator[Epoch]:
    def position(place: Any) -> Position:
        return optional(place.latitude), optional(place.longitude), optional(place.elevation)

    def bare(dated: Any, *codes: str) -> Epoch:
        stream = StreamID.from_codes(network, station.code(), *codes)
        end = optional(dated.end)
        return Epoch(stream, to_ns(dated.start()), NEVER if end is None else to_ns(end))

    streams = [
        (location, stream) for location in each(station, "sensorLocation") for stream in each(location, "stream")
    ]
    if not streams:
        yield placed(bare(station, "", ANY), position(station), position(station), None)
    for location, stream in streams:
        epoch = bare(stream, location.code(), stream.code())
        sensor = datamodel.Sensor.Find(stream.sensor())
        epoch = replace(
            epoch,
            azimuth_deg=optional(stream.azimuth),
            dip_deg=optional(stream.dip),
            gain=optional(stream.gain),
            unit=gain_unit(stream.gainUnit(), sensor.unit() if sensor else ""),
        )
        epoch = with_stages(epoch, _stages(stream, sensor))
        yield placed(epoch, position(location), position(station), optional(stream.depth))


def _stages(stream: Any, sensor: Any) -> Stages:
    """Return those of the sensor and its datalogger, in whichever chain they are filed."""

    def content(array: Any) -> list[Any]:
        return optional(lambda: list(array().content())) or []

    datalogger = datamodel.Datalogger.Find(stream.datalogger())
    names = [sensor.response() if sensor else "", *(_filter_names(stream, datalogger) if datalogger else ())]
    analogue = [
        PolesZeros(content(stage.poles), content(stage.zeros), stage.type() == "B")
        for stage in filter(None, map(datamodel.ResponsePAZ.Find, names))
        if stage.type() != "D"
    ]
    tuples = (content(table.tuples) for table in filter(None, map(datamodel.ResponseFAP.Find, names)))
    kinds = datamodel.ResponsePAZ, datamodel.ResponseFAP, datamodel.ResponseFIR, datamodel.ResponseIIR
    found = [next(filter(None, (kind.Find(name) for kind in kinds)), None) for name in names]
    return Stages(
        analogue,
        [tuple(zip(own[::3], own[1::3])) for own in tuples],
        gain_hz=optional(stream.gainFrequency),
        gains=[optional(stage.gain) if stage else None for stage in (*found, datalogger)],
        sensor_gain_hz=optional(found[0].gainFrequency) if found[0] else None,
        sensor_unit=sensor.unit() if sensor else "",
    )


def _filter_names(stream: Any, datalogger: Any) -> list[str]:
    """Return the IDs of the datalogger's stages at the stream's sampling rate."""
    rate = optional(stream.sampleRateNumerator), optional(stream.sampleRateDenominator)
    decimations = list(each(datalogger, "decimation"))
    own = [one for one in decimations if (one.sampleRateNumerator(), one.sampleRateDenominator()) == rate]
    decimation = next(iter(own or decimations), None)
    if not decimation:
        return []
    analogue = optional(lambda: decimation.analogueFilterChain().content()) or ""
    digital = optional(lambda: decimation.digitalFilterChain().content()) or ""
    return [*analogue.split(), *digital.split()]

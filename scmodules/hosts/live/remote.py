"""Databases and record sources that an offline run reaches through SeisComP."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from seiscomp import core, datamodel, io, system

from scmodules.errors import InputError, SettingError
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.waveforms.miniseed import encode
from scmodules.hosts.live import metadata
from scmodules.hosts.live.objects import each, to_ns, to_time
from scmodules.model import Record, StreamID
from scmodules.settings.configuration import Binding
from scmodules.times import NEVER


def without_password(url: str) -> str:
    return re.sub(r"(://[^/:@]*):[^/]*@", r"\1@", url)


def load_plugins(names: str) -> None:
    registry = system.PluginRegistry.Instance()
    for name in filter(None, names.split(",")):
        registry.addPluginName(name)
    registry.loadPlugins()


def _reader(url: str) -> Any:
    database = io.DatabaseInterface.Open(url)
    if not database:
        raise InputError(f"{without_password(url)}: cannot open the database; is its driver among `plugins`?")
    return datamodel.DatabaseReader(database)


def inventory(url: str) -> Inventory:
    loaded = _reader(url).loadInventory()
    return metadata.inventory_of(loaded)


def bindings(url: str, name: str, config_module: str) -> list[Binding]:
    config = _reader(url).loadConfig()
    modules = (module for module in each(config, "configModule") if module.name() == config_module)
    return [each for each in metadata.bindings_of(next(modules, None), name) if each.switched_on]


def download(url: str, sensors: Sequence[StreamID], span_ns: tuple[int, int], path: Path) -> str:
    """Copy the sensors' records to a file, and return its name."""
    shown = without_password(url)
    if not sensors or NEVER in map(abs, span_ns):
        raise SettingError(
            f"{shown}: give --start-time and --end-time, and bindings or an inventory to name the streams"
        )
    stream = io.RecordStream.Open(url)
    if not stream:
        raise InputError(f"{shown}: cannot open the record source")
    for sensor in sensors:
        stream.addStream(*sensor._replace(channel=sensor.channel + "?"), *map(to_time, span_ns))
    with path.open("wb") as file:
        try:
            for record in io.RecordInput(stream, core.Array.DOUBLE, core.Record.SAVE_RAW):
                file.write(_as_miniseed(record))
        except (RuntimeError, ValueError, OSError) as error:
            raise InputError(f"{shown}: {error}") from None
    if not path.stat().st_size:
        raise InputError(f"{shown}: sent no records")
    return str(path)


def _as_miniseed(record: Any) -> bytes:
    """Return a record as miniSEED.

    Sources that decimate, or have a format of their own, give samples and no packed record.
    """
    if record.className() == "MSeedRecord" and record.raw():
        return bytes(record.raw().str())
    data = record.data()
    if not data:
        return b""
    stream = StreamID.from_codes(
        record.networkCode(), record.stationCode(), record.locationCode(), record.channelCode()
    )
    samples = np.array(data.numpy(), np.float64)
    return b"".join(encode(Record(stream, to_ns(record.startTime()), record.samplingFrequency(), samples), version=3))

"""What `scmodules doctor` looks for. Each check yields problems, and each problem names its fix."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from scmodules.errors import ScmodulesError
from scmodules.formats.files import expand
from scmodules.formats.inventory import Inventory
from scmodules.formats.keys import Keys
from scmodules.model import Sensor, StreamID
from scmodules.modules import Module
from scmodules.settings.configuration import Binding, Configuration, Values
from scmodules.streams.mounting import mounting_at

USUAL_GROUPS = "AMPLITUDE,PICK,LOCATION,MAGNITUDE,FOCMECH,EVENT,QC,PUBLICATION,GUI,INVENTORY,CONFIG,LOGGING"
OTHER_PICKERS = ("scautopick", "scdlpicker")


class Problem(NamedTuple):
    what: str
    fix: str
    where: str = ""
    """A station or sensor. Problems that differ only in this are told as one."""


@dataclass(frozen=True)
class Instance:
    """A module or an alias of one, which is enabled or has bindings."""

    name: str
    module: Module
    configuration: Configuration[Any, Any]

    @property
    def group(self) -> str:
        return self.configuration.text("connection.primaryGroup", self.module.group)


def _listed(values: Values, key: str, default: str = "") -> list[str]:
    return [item for item in (values[key].text if key in values else default).split(",") if item]


def check_bindings(instance: Instance, keys: Keys, inventory: Inventory) -> Iterator[Problem]:
    name = instance.name
    bound = {station: own for station, own in keys.stations.items() if name in own}
    if not bound:
        yield Problem(f"{name} is enabled, but no station is bound to it", "add bindings in scconfig")
    for station, own in bound.items():
        where, binding = ".".join(station), Binding(station, own.get("global", {}) | own[name])
        try:
            settings = instance.configuration.for_station(binding)
            if getattr(settings, "model", ""):
                from scmodules.formats.models import cached_model

                cached_model(expand(settings.model))
        except ScmodulesError as error:
            yield Problem(f"{name}: {error}", "correct it in scconfig", where)
            continue
        code = binding.text("detecStream")
        if len(code) not in (2, 3):
            yield Problem("no usable detecStream", "set it in the station's global binding, to HH for example", where)
        elif settings.enabled:
            sensor = StreamID.from_codes(*station, binding.text("detecLocid"), code[:2])
            yield from _check_sensor(instance, sensor, inventory)


def _check_sensor(instance: Instance, sensor: StreamID, inventory: Inventory) -> Iterator[Problem]:
    epochs, now_ns, where = inventory.get(sensor, ()), time.time_ns(), str(sensor)
    whole = Sensor(sensor, tuple(sorted({epoch.stream.channel for epoch in epochs})), epochs)
    if not (current := whole.epochs_at(now_ns)):
        others = sorted(str(each) for each in inventory if each.station_key == sensor.station_key and each != sensor)
        if epochs:
            yield Problem(
                "all its epochs in the inventory are closed", "import a current inventory, or unbind it", where
            )
        elif others:
            yield Problem(
                "not in the inventory", f"set detecLocid and detecStream to name {' or '.join(others)}", where
            )
        else:
            yield Problem("not in the inventory", "import the station's inventory, or unbind it", where)
        return
    if not all(epoch.gain for epoch in current.values()):
        yield Problem("a channel has no gain", "add it to the inventory; amplitudes are in counts until then", where)
    mounting = mounting_at(whole, now_ns)
    if sensor.is_pressure:
        return
    if not mounting.upright:
        yield Problem("no channel is known to be vertical", "set the channels' dips in the inventory", where)
    elif instance.module.name == "scpolar" and len(mounting.channels) < 3:
        yield Problem("no horizontals, so scpolar gives no direction", "bind a three-component sensor, if any", where)
    elif instance.module.name == "scpolar" and not mounting.oriented:
        yield Problem("the horizontals' azimuths are missing or parallel", "set them in the inventory", where)


def check_pickers(instances: list[Instance], keys: Keys, others: dict[str, str]) -> Iterator[Problem]:
    """`others` has the group of each other P picker that is enabled."""
    groups = others | {each.name: each.group for each in instances if each.module.name == "scphasepick"}
    polars = {each.name for each in instances if each.module.name == "scpolar"}
    for station, bound in keys.stations.items():
        by_group = defaultdict(list)
        for name in sorted(groups.keys() & bound.keys()):
            by_group[groups[name]].append(name)
        for group, names in by_group.items():
            if len(names) > 1 and not others.keys() >= set(names):
                fix = "unbind all but one, or give one a message group of its own; scautoloc does not merge them"
                yield Problem(f"{' and '.join(names)} each send P picks to {group}", fix, ".".join(station))
        if len(twice := sorted(polars & bound.keys())) > 1:
            yield Problem(f"{' and '.join(twice)} each send S picks", "unbind all but one", ".".join(station))


def check_groups(instances: list[Instance], master: Values) -> Iterator[Problem]:
    known = _listed(master, "queues.production.groups") or _listed(master, "defaultGroups", USUAL_GROUPS)
    for each in instances:
        values = each.configuration.values
        heard = _listed(values, "connection.subscriptions", ",".join(each.module.subscriptions))
        wanted = {each.group, *heard, getattr(each.configuration.module, "amplitude_group", each.group)}
        for group in sorted(wanted - {*known, "*", "IMPORT_GROUP", "STATUS_GROUP"}):
            fix = f"add it to queues.production.groups in scmaster.cfg, as in ${{defaultGroups}}, {group}"
            yield Problem(f"{each.name} uses the message group {group}, which scmaster does not have", fix)
        senders = {other.group for other in instances if other.module.name == "scphasepick"}
        if each.module.ep_file and senders and senders.isdisjoint(heard) and "*" not in heard:
            fix = f"add {min(senders)} to connection.subscriptions in {each.name}.cfg"
            yield Problem(f"{each.name} does not hear scphasepick's picks", fix)


def check_scautoloc(instances: list[Instance], values: Values) -> Iterator[Problem]:
    heard = _listed(values, "connection.subscriptions", "PICK")
    for each in instances:
        if each.module.name != "scphasepick" or each.group not in heard:
            continue
        if _listed(values, "autoloc.amplTypeAbs", "mb") != ["snr"]:
            what = "scautoloc waits for an amplitude that scphasepick does not send, so it uses none of its picks"
            yield Problem(what, "set autoloc.amplTypeAbs = snr in scautoloc.cfg")
        author = each.configuration.text("author", f"{each.name}@*").replace("@appname@", each.name)
        author = author.replace("@hostname@", "*").replace("@@", "@")
        if (allowed := _listed(values, "autoloc.authors")) and not any(fnmatchcase(name, author) for name in allowed):
            yield Problem(f"scautoloc ignores {each.name}'s picks", f"add {each.name}@HOST to autoloc.authors")


def check_scevent(instances: list[Instance], values: Values) -> Iterator[Problem]:
    heard = _listed(values, "connection.subscriptions", "LOCATION")
    if not any(each.module.name == "scazloc" and each.group in heard for each in instances):
        return
    for key, default, most, what in (
        ("minimumDefiningPhases", "10", 2, "scevent makes no event of scazloc's smallest origins"),
        ("minimumMatchingArrivals", "3", 2, "scevent cannot tell by their picks that two small origins are one event"),
        ("maximumTimeSpan", "60", 3, "scevent merges small events that follow each other closely"),
    ):
        text = "".join(_listed(values, f"eventAssociation.{key}", default))
        if not text.replace(".", "", 1).isdecimal() or float(text) > (most if most == 2 else 10):
            yield Problem(
                what, f"set eventAssociation.{key} = {most} in scevent.cfg (it is {text}); see docs/scazloc.md"
            )

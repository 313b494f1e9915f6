"""Station bindings from an SCML configuration, as `bindings2cfg -o` and `scxmldump -C` write it."""

from collections.abc import Callable

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.settings.configuration import Binding, Value

ParameterSet = tuple[str, dict[str, str]]
"""The ID of the set that it builds on, and its own parameters."""


def inherit(station: tuple[str, str], set_ids: list[str], find: Callable[[str], ParameterSet | None]) -> Binding:
    """Gather the parameters of those sets and of all that they build on. The first to set a key wins."""
    values: dict[str, Value] = {}
    seen = set()
    for set_id in set_ids:
        while set_id not in seen and (found := find(set_id)):
            seen.add(set_id)
            set_id, parameters = found
            for key, text in parameters.items():
                values.setdefault(key, Value(text, f"the binding of {'.'.join(station)}"))
    return Binding(station, values)


def read_bindings(source: str, name: str, config_module: str = "trunk") -> list[Binding]:
    """Read the bindings of the stations that are bound to the module `name`."""
    config = xml.find(xml.read_xml(source), "Config")
    if config is None:
        raise InputError(f"{source}: not an SCML configuration; make one with bindings2cfg")
    sets = {
        node.get("publicID", ""): (
            xml.text(node, "baseID"),
            {xml.text(each, "name"): xml.text(each, "value") for each in xml.children(node, "parameter")},
        )
        for node in xml.children(config, "parameterSet")
    }
    bindings = []
    for module in xml.children(config, "module"):
        for station in xml.children(module, "station") if module.get("name") == config_module else ():
            setups = {
                setup.get("name"): xml.text(setup, "parameterSetID")
                for setup in xml.children(station, "setup")
                if _enabled(setup)
            }
            if _enabled(station) and name in setups:
                key = station.get("networkCode", ""), station.get("stationCode", "")
                bindings.append(inherit(key, [setups[name], setups.get("default", "")], sets.get))
    return bindings


def _enabled(node: xml.Element) -> bool:
    return node.get("enabled") not in ("false", "0")

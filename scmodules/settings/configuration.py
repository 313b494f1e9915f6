"""From keys and text, wherever they were found, to checked settings."""

import difflib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from pydantic import ValidationError

from scmodules.errors import SettingError
from scmodules.settings.base import Settings

log = logging.getLogger(__name__)

COMMAND_LINE = "the command line"
SEISCOMP_KEYS = {
    "agencyID", "amplitudes", "author", "cityXML", "client", "config", "configModule", "connection", "core", "database",
    "datacenterID", "detecLocid", "detecStream", "inventory", "loadCities", "loadRegions", "logging", "magnitudes",
    "module", "organization", "plugins", "processing", "publicIDPattern", "recordstream", "scripts", "ttt",
}  # fmt: skip
"""The first parts of the global keys, which SeisComP lets any module's configuration set."""

Checked = TypeVar("Checked", bound=Settings)
Module = TypeVar("Module", bound=Settings)
Station = TypeVar("Station", bound=Settings)


class Value(NamedTuple):
    text: str
    """A list is joined with commas."""
    source: str
    shared: bool = False
    """It comes from a global file, which also holds the keys of other modules."""


Values = Mapping[str, Value]


@dataclass(frozen=True)
class Binding:
    """What a station's global and module bindings say, together."""

    station: tuple[str, str]
    values: Values = field(default_factory=dict)

    def text(self, key: str) -> str:
        return self.values[key].text if key in self.values else ""


class Configuration(Generic[Module, Station]):
    """Last wins: the module's configuration, the binding, then module.trunk.global, .NET and .NET.STA keys."""

    def __init__(self, module: type[Module], station: type[Station], values: Values) -> None:
        _report_unknown(values, module.declared() + station.declared())
        self.values = values
        self.module = _check(module, values)
        self.defaults = _check(station, values)
        self._trunk: dict[str, dict[str, Value]] = {}
        for key, value in values.items():
            for own in station.declared() if key.startswith("module.trunk.") else ():
                if key.endswith("." + own):
                    self._trunk.setdefault(key[len("module.trunk.") : -len(own) - 1], {})[own] = value

    def text(self, key: str, default: str = "") -> str:
        return self.values[key].text if key in self.values else default

    def for_station(self, binding: Binding) -> Station:
        """Raises SettingError."""
        overrides = dict(binding.values)
        for scope in ("global", binding.station[0], ".".join(binding.station)):
            overrides |= self._trunk.get(scope, {})
        if overrides.keys().isdisjoint(self.defaults.declared()):
            return self.defaults
        return _check(type(self.defaults), {**self.values, **overrides})


def _check(kind: type[Checked], values: Values) -> Checked:
    try:
        return kind.model_validate({key: values[key].text for key in kind.declared() if key in values})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not problem["loc"]:
            raise SettingError(cause) from None
        key = str(problem["loc"][0])
        raise SettingError(f"{key} = {values[key].text!r} in {values[key].source}: {cause}") from None


def _report_unknown(values: Values, known: list[str]) -> None:
    """A likely slip of the pen is an error. Any other strange key may belong to a plugin, so it is a warning."""
    folded = {key.lower(): key for key in known}
    for key, value in values.items():
        if value.shared or key in known:
            continue
        nearest = difflib.get_close_matches(key.lower(), folded, n=1, cutoff=0.0)[0]
        slip = difflib.SequenceMatcher(None, key.lower(), nearest).ratio() >= 0.85
        if key.partition(".")[0] in SEISCOMP_KEYS and not slip:
            continue
        message = f"unknown key {key} in {value.source}; the nearest known is {folded[nearest]}"
        if slip or value.source == COMMAND_LINE:
            raise SettingError(message)
        log.warning("%s", message)

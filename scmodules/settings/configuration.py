"""From keys and text, wherever they were found, to checked settings."""

import difflib
import logging
import socket
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Generic, TypeVar

from pydantic import ValidationError

from scmodules.errors import SettingError
from scmodules.settings.base import Settings, Value, Values
from scmodules.settings.former_defaults import with_auto_for_former_defaults

log = logging.getLogger(__name__)

COMMAND_LINE = "the command line"
ARGUMENT = "the argument settings"
"""The name of a function's settings. Neither of these two can hold a plugin's keys."""
SEISCOMP_KEYS = {
    "agencyID", "amplitudes", "author", "cityXML", "client", "config", "configModule", "connection", "core", "database",
    "datacenterID", "detecLocid", "detecStream", "inventory", "loadCities", "loadRegions", "logging", "magnitudes",
    "module", "organization", "plugins", "processing", "publicIDPattern", "recordstream", "scripts", "ttt",
    "velocityModel",
}  # fmt: skip
"""The first parts of the global keys, which SeisComP lets any module's configuration set."""

_IASPEI = "amplitudes.iaspei"
"""SeisComP reads it from the configuration files alone, and never from a binding."""
_GLOBAL_AMPLITUDE_KEYS = "amplitudes.WoodAnderson.", _IASPEI

Checked = TypeVar("Checked", bound=Settings)
Own = TypeVar("Own", bound=Settings)
Station = TypeVar("Station", bound=Settings)


def listed(values: Values, key: str, default: str = "") -> list[str]:
    return [item.strip() for item in (values[key].text if key in values else default).split(",") if item]


def author_of(name: str, values: Values, host: str = "") -> str:
    """Return as SeisComP fills in `author`, on that host or this one."""
    author = values["author"].text if "author" in values else "@appname@@@@hostname@"
    return author.replace("@appname@", name).replace("@hostname@", host or socket.gethostname()).replace("@@", "@")


@dataclass(frozen=True)
class Binding:
    """What a station's global and module bindings say, together."""

    station: tuple[str, str]
    values: Values = field(default_factory=dict)
    switched_on: bool = True
    """The station's own switch, which scqcv and scrttv set at run time."""

    def text(self, key: str) -> str:
        return self.values[key].text if key in self.values else ""


class Configuration(Generic[Own, Station]):
    """Last wins: the module's configuration, the binding, then module.trunk.global, .NET and .NET.STA keys."""

    def __init__(self, module: type[Own], station: type[Station], values: Values) -> None:
        _report_unknown(values, module.declared() + station.declared())
        values = with_auto_for_former_defaults(values, module.declared() + station.declared())
        self.values = values
        self.module = _check(module, values)
        self.defaults = _check(station, values)
        self.idle: list[str] = []
        """What has been said so far of settings that have no effect."""
        self._report([*self.module.idle(), *self.defaults.idle()])
        self._trunk: dict[str, dict[str, Value]] = defaultdict(dict)
        """By scope. A key is entered for each way in which it may be split into scope and name."""
        prefix = f"module.{self.text('configModule', 'trunk')}."
        for key, value in values.items():
            parts = key.removeprefix("module.trunk.").removeprefix(prefix).split(".")
            for length in (1, 2) if key.startswith(("module.trunk.", prefix)) else ():
                self._trunk[".".join(parts[:length])][".".join(parts[length:])] = value

    def text(self, key: str, default: str = "") -> str:
        return self.values[key].text if key in self.values else default

    def allows(self, agency: str) -> bool:
        """Return whether SeisComP's white and black lists allow the agency.

        As in scautoloc, our own agency is always allowed.
        """
        allowed, blocked = (listed(self.values, f"processing.{colour}list.agencies") for colour in ("white", "black"))
        return agency == self.text("agencyID") or (agency not in blocked and agency in (allowed or [agency]))

    def overridden(self, binding: Binding) -> Binding:
        """Return the binding with the module.trunk keys that apply to its station."""
        values = dict(binding.values)
        for scope in ("global", binding.station[0], ".".join(binding.station)):
            values |= self._trunk.get(scope, {})
        return replace(binding, values=values)

    def amplitude_keys(self, binding: Binding) -> dict[str, str]:
        """Return SeisComP's own `amplitudes.*` for a station. Of a global file's, its modules take only a few."""
        own = {
            key: each for key, each in self.values.items() if not each.shared or key.startswith(_GLOBAL_AMPLITUDE_KEYS)
        }
        bound = {key: each for key, each in self.overridden(binding).values.items() if key != _IASPEI}
        values = own | bound
        return {key: value.text for key, value in values.items() if key.startswith("amplitudes.")}

    def for_station(self, binding: Binding) -> Station:
        """Return a station's settings. Raises SettingError."""
        overrides = dict(self.overridden(binding).values)
        self._report(filter(None, (self._why_unused(key) for key in overrides)))
        if overrides.keys().isdisjoint(self.defaults.declared()):
            return self.defaults
        settings = _check(type(self.defaults), {**self.values, **overrides})
        self._report(settings.idle(), f"{'.'.join(binding.station)}: ")
        return settings

    def _why_unused(self, key: str) -> str | None:
        """Return why a station's key has no effect.

        Most that we do not know are other modules', from the global binding.
        """
        if key in self.module.declared():
            return f"{key} has no effect in a binding or for one station; set it in the module's configuration"
        known = tuple(self.defaults.declared())
        first, _, rest = key.partition(".")
        is_station_code = bool(rest) and (not first[:1].islower() or rest in known)  # NET.STA.key, read as NET's
        if key in known or first in SEISCOMP_KEYS or is_station_code:
            return None
        found = nearest_key(key, known)
        if found[1]:
            return f"unknown key {key} for a station; the nearest known is {found[0]}"
        return None

    def _report(self, lines: Iterable[str], prefix: str = "") -> None:
        """Log each once, with the first station at which it was seen."""
        for line in lines:
            if line not in self.idle:
                self.idle.append(line)
                log.warning("%s%s", prefix, line)


def _check(kind: type[Checked], values: Values) -> Checked:
    try:
        return kind.model_validate({key: values[key].text for key in kind.declared() if key in values})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not problem["loc"]:
            raise SettingError(cause) from None
        key = str(problem["loc"][0])
        if problem["type"].endswith("_parsing") and kind.takes_auto(key):
            cause = f"{cause.partition(',')[0]}, or auto"
        raise SettingError(f"{key} = {values[key].text!r} in {values[key].source}: {cause}") from None


@lru_cache(maxsize=1024)
def nearest_key(key: str, known: tuple[str, ...]) -> tuple[str, bool]:
    """Return the nearest known key, and whether the key is so like it as to be a slip of the pen."""
    folded = {each.lower(): each for each in known}
    nearest = "".join(difflib.get_close_matches(key.lower(), folded, n=1, cutoff=0.0))
    return folded.get(nearest, ""), difflib.SequenceMatcher(None, key.lower(), nearest).ratio() >= 0.85


def _report_unknown(values: Values, known: list[str]) -> None:
    """Report the unknown keys.

    A likely slip of the pen is an error. Any other strange key may belong to a plugin, so it is a warning.
    """
    for key, value in values.items():
        if value.shared or key in known or key in SEISCOMP_KEYS or key.startswith(("amplitudes.", "module.")):
            continue
        if key.startswith("magnitudes.") and value.source not in (COMMAND_LINE, ARGUMENT):  # scmag's, or `run`'s
            continue
        nearest, slip = nearest_key(key, tuple(known))
        if key.partition(".")[0] in SEISCOMP_KEYS and not slip:
            continue
        message = f"unknown key {key} in {value.source}; the nearest known is {nearest}"
        if slip or value.source in (COMMAND_LINE, ARGUMENT):
            raise SettingError(message)
        log.warning("%s", message)

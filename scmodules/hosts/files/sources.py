"""Where a command on files gets its settings, inventory and bindings."""

import argparse
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from scmodules.errors import SettingError
from scmodules.formats import fdsn
from scmodules.formats.files import is_local
from scmodules.formats.metadata.bindings import read_bindings
from scmodules.formats.metadata.cfg import parse_value, read_module_files
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.hosts.live import require_bindings
from scmodules.model import Authorship
from scmodules.modules import MODULES, Module
from scmodules.settings.base import Settings
from scmodules.settings.configuration import (
    ARGUMENT,
    COMMAND_LINE,
    Binding,
    Configuration,
    Value,
    author_of,
    nearest_key,
)
from scmodules.settings.magnitudes import MAGNITUDES, MagnitudeSettings

NO_INVENTORY = "no inventory: Z, N and E are taken as named, amplitudes are in counts, and nothing has coordinates"


def configuration_of(
    module: Module, name: str, options: argparse.Namespace, words: list[str]
) -> Configuration[Any, Any]:
    words = words + [
        f'--{key}="{text}"' for key in ("agencyID", "author", "plugins") if (text := getattr(options, key))
    ]
    return module.configure(with_overrides(_own_keys(module, read_module_files(name, options.config_file)), words))


def _own_keys(module: Module, values: dict[str, Value]) -> dict[str, Value]:
    """Take the module's name off its own keys, and leave out the other modules'."""
    prefixes = tuple(f"{name}." for name in MODULES)
    own = {key.partition(".")[2]: value for key, value in values.items() if key.startswith(f"{module.name}.")}
    unprefixed = {key: value for key, value in values.items() if not key.startswith(prefixes)}
    return unprefixed | own


def with_overrides(values: dict[str, Value], words: Sequence[str]) -> dict[str, Value]:
    """Apply `--some.key=value` arguments. The shell has taken off the quotes, so blanks stay."""
    values = dict(values)
    for word in words:
        key, equals, text = word.removeprefix("--").partition("=")
        if not (word.startswith("--") and key and equals):
            raise SettingError(f"unknown argument {word}; settings are given as --some.key=value")
        try:
            values[key] = Value(parse_value(text.strip(), values, keep_blanks=True), COMMAND_LINE)
        except ValueError as error:
            raise SettingError(f"{word}: {error}") from None
    return values


def is_ours_to_read(source: str) -> bool:
    """Return whether it needs no SeisComP. Where there is one, it reads its own `fdsnws://` as it always has."""
    is_seiscomps = source.startswith("fdsnws") and find_spec("seiscomp") is not None
    return is_local(source) or (fdsn.is_service(source) and not is_seiscomps)


def load_inventory(source: str | None, configuration: Configuration[Any, Any]) -> Inventory | None:
    if not source:
        return None
    return (
        read_inventory(source) if is_ours_to_read(source) else through_seiscomp(source, configuration).inventory(source)
    )


def load_bindings(source: str | None, name: str, configuration: Configuration[Any, Any]) -> list[Binding] | None:
    if not source:
        return None
    read = read_bindings if is_local(source) else through_seiscomp(source, configuration).bindings
    return read(source, name, configuration.text("configModule", "trunk"))


def through_seiscomp(url: str, configuration: Configuration[Any, Any]) -> Any:
    require_bindings(f"{url.partition('://')[0]}:// is read through SeisComP")
    from scmodules.hosts.live import remote

    remote.load_plugins(f"{configuration.text('core.plugins')},{configuration.text('plugins')}")
    return remote


def authorship_of(name: str, configuration: Configuration[Any, Any]) -> Authorship:
    return Authorship(author_of(name, configuration.values), configuration.text("agencyID"))


def toolbox_configurations(config_file: str | None, words: Sequence[str]) -> dict[str, Configuration[Any, Any]]:
    """Return the configurations for the commands that run several modules, whose keys have the form MODULE.key."""
    return _by_module(with_overrides(read_module_files("", config_file) if config_file else {}, words))


def configurations_from(settings: Mapping[str, object] | None) -> dict[str, Configuration[Any, Any]]:
    """Return the configurations that a caller's mapping gives. No key in it is passed over."""
    settings = {} if settings is None else settings
    if not isinstance(settings, Mapping):
        raise SettingError(f"settings must be a mapping such as {{'scphasepick.minScore': 0.7}}, not {settings!r}")
    configurations = _by_module({str(key): Value(_text_of(value), ARGUMENT) for key, value in settings.items()})
    for key in map(str, settings):
        _check_station_key(key, configurations)
    return configurations


def _text_of(value: object) -> str:
    """
    >>> _text_of(False), _text_of([46, 8.5, 100]), _text_of(None)
    ('false', '46,8.5,100', '')
    """
    if isinstance(value, list | tuple):
        return ",".join(map(_text_of, value))
    return str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)


def _check_station_key(key: str, configurations: Mapping[str, Configuration[Any, Any]]) -> None:
    """Check a key of the form module.trunk.NET.STA.key.

    In a file such a key may be meant for a module that is not ours.
    """
    name, marker, scoped = key.partition("module.trunk.")
    own = [each for module, each in configurations.items() if name in ("", f"{module}.")]
    known = tuple(sorted({declared for each in own for declared in each.defaults.declared()}))
    tails = [scoped.split(".", length)[-1] for length in (1, 2)]
    if marker and not any(tail in known or tail.startswith("amplitudes.") for tail in tails):
        raise SettingError(f"unknown key {key} in {ARGUMENT}; the nearest known is {nearest_key(tails[1], known)[0]}")


def _toolbox_keys() -> tuple[str, ...]:
    own = (f"{name}.{key}" for name, module in MODULES.items() for kind in module.settings() for key in kind.declared())
    return (*own, *MagnitudeSettings.declared(), "agencyID", "author")


def _by_module(values: dict[str, Value]) -> dict[str, Configuration[Any, Any]]:
    shared = {
        key: value for key, value in values.items() if key in ("agencyID", "author") or key.startswith("module.trunk.")
    }
    own: dict[str, dict[str, Value]] = {name: {} for name in (*MODULES, MAGNITUDES)}
    for key in values.keys() - shared.keys():
        name, _, rest = key.partition(".")
        if name not in own or not rest:
            known = _toolbox_keys()
            nearest = next((each for each in known if each.partition(".")[2] == key), nearest_key(key, known)[0])
            cause = f"start the key with its module; the nearest known is {nearest}"
            raise SettingError(f"unknown key {key} in {values[key].source}: {cause}")
        if name == MAGNITUDES and key not in MagnitudeSettings.declared():
            nearest, _ = nearest_key(key, tuple(MagnitudeSettings.declared()))
            raise SettingError(f"unknown key {key} in {values[key].source}; the nearest known is {nearest}")
        own[name][key if name == MAGNITUDES else rest] = values[key]
    configurations = {name: module.configure(shared | own[name]) for name, module in MODULES.items()}
    return configurations | {MAGNITUDES: Configuration(Settings, MagnitudeSettings, shared | own[MAGNITUDES])}

"""Where a command on files gets its settings, inventory and bindings."""

import argparse
from collections.abc import Sequence
from typing import Any

from scmodules.errors import SettingError
from scmodules.formats.files import is_local
from scmodules.formats.metadata.bindings import read_bindings
from scmodules.formats.metadata.cfg import parse_value, read_module_files
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.hosts.live import require_bindings
from scmodules.model import Authorship
from scmodules.modules import MODULES, Module
from scmodules.settings.base import Settings
from scmodules.settings.configuration import COMMAND_LINE, Binding, Configuration, Value, author_of
from scmodules.settings.magnitudes import MAGNITUDES, MagnitudeSettings

NO_INVENTORY = "no inventory: Z, N and E are taken as named, amplitudes are in counts, and nothing has coordinates"


def configuration_of(
    module: Module, name: str, options: argparse.Namespace, words: list[str]
) -> Configuration[Any, Any]:
    words = words + [
        f'--{key}="{text}"' for key in ("agencyID", "author", "plugins") if (text := getattr(options, key))
    ]
    return module.configure(with_overrides(read_module_files(name, options.config_file), words))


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


def load_inventory(source: str | None, configuration: Configuration[Any, Any]) -> Inventory | None:
    if not source:
        return None
    return read_inventory(source) if is_local(source) else through_seiscomp(source, configuration).inventory(source)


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
    """For the commands that run several modules, whose keys have the form MODULE.key."""
    values = with_overrides(read_module_files("", config_file) if config_file else {}, words)
    shared = {
        key: value for key, value in values.items() if key in ("agencyID", "author") or key.startswith("module.trunk.")
    }
    own: dict[str, dict[str, Value]] = {name: {} for name in (*MODULES, MAGNITUDES)}
    for key in values.keys() - shared.keys():
        name, _, rest = key.partition(".")
        if name not in own or not rest:
            raise SettingError(
                f"{key} in {values[key].source}: start the key with its module, as in scphasepick.minScore"
            )
        if name == MAGNITUDES and key not in MagnitudeSettings.declared():
            raise SettingError(f"unknown key {key} in {values[key].source}; the nearest known is magnitudes.MLv.logA0")
        own[name][key if name == MAGNITUDES else rest] = values[key]
    configurations = {name: module.configure(shared | own[name]) for name, module in MODULES.items()}
    return configurations | {MAGNITUDES: Configuration(Settings, MagnitudeSettings, shared | own[MAGNITUDES])}

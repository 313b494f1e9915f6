"""The scconfig description, the defaults file and the reference page, all made from the declarations."""

import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from lxml import etree

from scmodules.modules import MODULES, Module
from scmodules.settings.base import AUTO, Settings
from scmodules.settings.magnitudes import MagnitudeSettings

_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_GENERATED = "Generated from scmodules/settings by `make generated`."
GROUPS = {
    "connection": "The message groups that this module uses beside its primary one.",
    "depth": "The depth of a local event whose picks cannot tell it.",
    "direction": "How the back-azimuth and slowness of a P pick are measured, and when they are withheld.",
    "distant": "Sources beyond 20 degrees.",
    "eventType": "The kind of source: an earthquake, an explosion, a landslide or sound.",
    "fingerprint": "The short descriptions of waveforms that `scmodules similar` compares.",
    "limits": "Which impulses are dropped for their level.",
    "magnitude": "The moment magnitude of each origin.",
    "metrics": "The figures that are served for Prometheus.",
    "orientation": "How a sensor's misorientation is learnt from located events, and whether it is corrected.",
    "origins": "Which origins get fingerprints, and which impulses belong to them.",
    "outbox": "What waits while the messaging bus is down.",
    "packets": "S and L picks from the phase spectrum, if `phases` asks for them.",
    "publish": "What an origin needs in order to be sent.",
    "regional": "Limits for regional, deep and distant sources.",
    "resume": "What the daemon makes up for after a restart.",
    "s": "How S is picked after a P.",
    "loneS": "An S that has no P pick before it.",
    "search": "The second look, near the time that an origin predicts.",
    "status": "The status line in the log.",
    "streams": "How gaps and late records are handled.",
    "threshold": "The detector that needs no model.",
    "velocity": "The velocity model for local events, and its errors.",
}
_TABLE_HEAD = "| Key | Scope | Default | Allowed | Meaning |", "|---|---|---|---|---|"
_SELDOM_TUNED = ("streams", "connection", "playback", "resume", "outbox", "status", "metrics")


class Parameter(NamedTuple):
    """One parameter as scconfig describes it."""

    key: str
    type: str
    default: str
    unit: str
    range: str
    values: str
    help: str
    takes_auto: bool

    def attributes(self) -> dict[str, str]:
        """Return those of its element in a description. scconfig would mark `auto` as wrong in a number or a flag."""
        found = {
            "type": self.type,
            "default": self.default,
            "unit": self.unit,
            "range": self.range,
            "values": self.values,
        }
        if self.takes_auto and not self.type.startswith("list:"):
            found |= {"type": "string", "range": "", "values": f"{AUTO},true,false" if self.type == "boolean" else ""}
        return {name: text for name, text in found.items() if text}


def parameters(kind: type[Settings]) -> Iterator[Parameter]:
    for name, field in kind.model_fields.items():
        extra: Any = field.json_schema_extra
        annotation: Any = field.annotation
        takes_auto = kind.takes_auto(field.alias or name)
        if takes_auto:
            annotation = get_args(annotation)[0]
        if get_origin(annotation) is Annotated:
            annotation = get_args(annotation)[0]
        listed = get_origin(annotation) is tuple
        item = get_args(annotation)[0] if listed else annotation
        choices = get_args(item) if get_origin(item) is Literal else ()
        yield Parameter(
            field.alias or name,
            "file" if "file" in field.metadata else "list:" * listed + _TYPES[str if choices else item],
            _text(field.default),
            extra["unit"],
            ":".join(map(_text, extra["within"])),
            ",".join(choices),
            field.description or "",
            takes_auto,
        )


def _text(value: object) -> str:
    if value is None:
        return AUTO
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def description(module: Module) -> str:
    own, station = module.settings()
    root = etree.Element("seiscomp")
    root.append(etree.Comment(f" {_GENERATED} "))
    node = etree.SubElement(root, "module", name=module.name, category="Processing")
    etree.SubElement(node, "description").text = module.summary
    _configuration(node, [*parameters(own), *parameters(station)])
    if module.reads_records:
        node.set("inherit-global-bindings", "true")
        node = etree.SubElement(root, "binding", module=module.name)
        summary = f"Has {module.name} process a station. A parameter that is not set here keeps the module's value."
        etree.SubElement(node, "description").text = summary
        _configuration(node, list(parameters(station)))
    etree.indent(root, "\t")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode") + "\n"


def _in_order(declared: Iterable[Parameter]) -> list[Parameter]:
    """Put what an operator tunes first, and of that the plain parameters before the groups."""

    def place(each: Parameter) -> tuple[int, bool]:
        first = each.key.partition(".")[0]
        return _SELDOM_TUNED.index(first) if first in _SELDOM_TUNED else -1, "." in each.key

    return sorted(declared, key=place)


def _configuration(parent: etree._Element, declared: list[Parameter]) -> None:
    groups = {"": etree.SubElement(parent, "configuration")}
    for each in _in_order(declared):
        group, _, name = each.key.rpartition(".")
        if group not in groups:
            groups[group] = etree.SubElement(groups[""], "group", name=group)
            etree.SubElement(groups[group], "description").text = GROUPS[group]
        node = etree.SubElement(groups[group], "parameter", {"name": name, **each.attributes()})
        etree.SubElement(node, "description").text = each.help


def defaults(module: Module) -> str:
    lines = [
        f"# {_GENERATED}",
        f"# Put your own settings in etc/{module.name}.cfg.",
        "",
        f"connection.primaryGroup = {module.group}",
        f"connection.subscriptions = {', '.join(module.subscriptions)}",
    ]
    for each in (each for kind in module.settings() for each in parameters(kind)):
        help_text = f"{each.help} Unit: {each.unit}." if each.unit else each.help
        lines += ["", *textwrap.wrap(help_text, 100, initial_indent="# ", subsequent_indent="# ")]
        lines.append(f"{each.key} = {each.default or chr(34) * 2}")
    return "\n".join(lines) + "\n"


def profiles(module: Module) -> dict[str, str]:
    """Return the module's binding profiles, by path."""
    return {
        f"etc/key/{module.name}/profile_{name}": "".join(f"{key} = {text}\n" for key, text in values.items())
        for name, values in module.profiles().items()
    }


def init_script(module: Module) -> str:
    """Return a module's init script. SeisComP's own Python imports it, so it must not import scmodules."""
    return f'''"""Lets the `seiscomp` command start, stop, check, reload and alias {module.name}."""

import seiscomp.kernel


class Module(seiscomp.kernel.Module):
    def __init__(self, env):
        # An alias is a link to this file, so the file's name is the module's.
        super().__init__(env, env.moduleName(__file__))

    def supportsAliases(self):
        return True

    def reload(self):
        """It takes up where it stopped, so a restart loses no record and repeats no pick."""
        if not self.isRunning():
            self.env.log(self.name + " is not running")
            return 1
        self.stop()
        return self.start()

    def updateConfigProxy(self):
        """Bindings reach the database by way of trunk."""
        return "trunk"
'''


def reference() -> str:
    lines = [
        "# Settings",
        "",
        f"<!-- {_GENERATED} -->",
        "",
        "[Configuring](configuring.md) says where these go. A station parameter can be set for all stations in the",
        "module's configuration, and for some in a binding.",
    ]
    for module in MODULES.values():
        lines += ["", f"## {module.name}", "", *_TABLE_HEAD]
        lines += _rows(*module.settings())
    lines += ["", "## Magnitudes in `scmodules run`", "", *_TABLE_HEAD]
    return "\n".join([*lines, *_rows(Settings, MagnitudeSettings)]) + "\n"


def _rows(module: type[Settings], station: type[Settings]) -> Iterator[str]:
    for each in _in_order([*parameters(module), *parameters(station)]):
        scope = "module" if each.key in module.declared() else "station"
        allowed = each.values.replace(",", ", ") or each.range.replace(":", " to ") or each.type
        default = f"{each.default} {each.unit}".strip() if each.default else ""
        if each.takes_auto:
            default = AUTO
            allowed = f"{AUTO}, or {allowed} {each.unit}".strip()
        yield f"| `{each.key}` | {scope} | {default} | {allowed} | {each.help} |"


def generated_files() -> dict[str, str]:
    """Return the generated files by path in the repository."""
    files = {"docs/settings.md": reference()}
    for name, module in MODULES.items():
        files[f"descriptions/{name}.xml"] = description(module)
        files[f"etc/defaults/{name}.cfg"] = defaults(module)
        files[f"etc/init/{name}.py"] = init_script(module)
        files |= profiles(module)
    return files


if __name__ == "__main__":
    for path, content in generated_files().items():
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(content, encoding="utf-8")

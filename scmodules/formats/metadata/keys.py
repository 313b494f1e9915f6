"""The bindings in a SeisComP's etc/key, as scconfig writes them."""

from dataclasses import dataclass, field
from pathlib import Path

from scmodules.errors import ScmodulesError
from scmodules.formats.metadata.cfg import read_module_files
from scmodules.formats.packed import read_limited
from scmodules.settings.configuration import Value


@dataclass
class Keys:
    """All the stations' bindings, and the faults found in reading them."""

    stations: dict[tuple[str, str], dict[str, dict[str, Value]]] = field(default_factory=dict)
    """By station, then by module, the values of its binding."""
    faults: list[str] = field(default_factory=list)


def read_keys(folder: Path) -> Keys:
    keys = Keys()
    read = {}
    for path in sorted(folder.glob("station_*_*")):
        _, network, station = path.name.split("_", 2)
        if "." in station or "~" in station or not path.is_file():  # an editor's backup
            continue
        bound = keys.stations[network, station] = {}
        for line in read_limited(path, 10**6).decode("utf-8-sig", errors="replace").splitlines():
            module, _, profile = (part.strip() for part in line.partition("#")[0].partition(":"))
            source = folder / module / (f"profile_{profile}" if profile else path.name)
            if module and source not in read:
                try:
                    read[source] = read_module_files("", str(source)) if profile or source.exists() else {}
                except (ScmodulesError, OSError, ValueError) as error:
                    keys.faults.append(str(error))
                    read[source] = {}
            if module:
                bound[module] = read[source]
    return keys

"""`scmodules install`: lay the modules' files into a SeisComP, or take them out."""

import argparse
import hashlib
import json
import logging
import shlex
import sys
from pathlib import Path
from typing import Any

from scmodules.errors import InputError, ScmodulesError, SettingError
from scmodules.formats.files import write_atomically
from scmodules.modules import MODULES
from scmodules.tools import compatibility, describe
from scmodules.tools.precompile import precompile
from scmodules.wording import plural

log = logging.getLogger(__name__)

MANIFEST = "share/scmodules/installed.json"
"""The checksum of each file that we wrote, by which ours are told from the operator's."""
MANIFEST_VERSION = 1


def root_of(options: argparse.Namespace) -> Path:
    if not options.root:
        raise SettingError("give --root, or set SEISCOMP_ROOT")
    root = Path(options.root).expanduser().absolute()
    if not (root / "bin" / "seiscomp").is_file():
        raise InputError(f"{root}: not a SeisComP installation, since it has no bin/seiscomp")
    return root


def main(options: argparse.Namespace) -> None:
    root = root_of(options)
    if options.undo:
        print(
            f"Removed {plural(uninstall(root), 'file')} from {root}. Your configuration and bindings are still there."
        )
        return
    objection = compatibility.objection(root)
    if objection:
        raise ScmodulesError(objection)
    install(root)
    print(f"Installed {', '.join(MODULES)} in {root}.")
    print("Compiling, which takes a minute or two the first time.", flush=True)
    precompile()
    print("Next: bind stations in scconfig; then `seiscomp update-config`, `enable` and `start`.")
    print("`scmodules doctor` checks the result.")


def launcher(name: str) -> str:
    """Return a launcher that is both a shell script and a Python program, since a #! line cannot hold every path."""
    return (
        f"#!/bin/sh\n'''exec' {shlex.quote(sys.executable)} \"$0\" \"$@\"\n' '''\n"
        "# Written by `scmodules install`.\n"
        "import sys\n\n"
        "del sys.path[0]  # SeisComP's bin, whose scripts are not modules\n"
        "from scmodules.hosts.launch import main\n\n"
        f"sys.exit(main({name!r}))\n"
    )


def files_to_install() -> dict[str, bytes]:
    files = {}
    for name, module in MODULES.items():
        files[f"bin/{name}"] = launcher(name)
        files[f"etc/init/{name}.py"] = describe.init_script(module)
        files[f"etc/descriptions/{name}.xml"] = describe.description(module)
        files[f"etc/defaults/{name}.cfg"] = describe.defaults(module)
        files |= describe.profiles(module)
    return {path: text.encode() for path, text in files.items()}


def install(root: Path) -> None:
    known = _read_manifest(root)
    wanted = files_to_install()
    for name, content in wanted.items():
        path = root / name
        if (
            name not in known
            and not name.startswith("etc/key/")
            and (path.is_symlink() or (path.exists() and _checksum_of(path) != _checksum(content)))
        ):
            raise InputError(f"{path}: is there already, and is not ours; move it away. Nothing was changed")
    for name, content in wanted.items():
        if _checksum_of(root / name) in (None, _checksum(content), known.get(name)):
            write_atomically(root / name, content, 0o777 if name.startswith("bin/") else 0o666)
            known[name] = _checksum(content)
        else:
            log.warning(
                "%s: has been edited, so it is left as it is; delete it and install again to renew it", root / name
            )
    write_atomically(root / MANIFEST, json.dumps({"version": MANIFEST_VERSION, "files": known}, indent=1).encode())


def stale_files(root: Path) -> list[str]:
    """Return those that `install` would write anew. Profiles are the operator's to change or delete."""
    known = _read_manifest(root)
    return [
        name
        for name, content in files_to_install().items()
        if not name.startswith("etc/key/")
        and (found := _checksum_of(root / name)) != _checksum(content)
        and found in (None, known.get(name))
    ]


def uninstall(root: Path) -> int:
    known = _read_manifest(root)
    launchers = {root / name for name in known if name.startswith("bin/")}
    for link in sorted((root / "bin").iterdir()):
        if link.is_symlink() and link.parent / link.readlink() in launchers:
            raise InputError(f"{link.name} is an alias of ours; first run `seiscomp alias remove {link.name}`")
    for path in launchers:
        if (root / "var" / "run" / f"{path.name}.run").exists():
            raise InputError(f"{path.name} has been started; first run `seiscomp stop {path.name}`")
    bound = {
        line.strip()
        for path in root.glob("etc/key/station_*")
        for line in path.read_text(errors="replace").splitlines()
    }
    known = {
        name: checksum
        for name, checksum in known.items()
        if name.removeprefix("etc/key/").replace("/profile_", ":") not in bound
    }
    ours = []
    for name, checksum in known.items():
        found = _checksum_of(root / name)
        if found == checksum:
            ours.append(root / name)
        elif found:
            log.warning("%s: has been edited, so it is left", root / name)
    try:
        for path in (*ours, *(root / "etc" / "init" / f"{path.name}.auto" for path in launchers), root / MANIFEST):
            path.unlink(missing_ok=True)
        folder = (root / MANIFEST).parent
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be removed: {error.strerror}") from None
    return len(ours)


def _read_manifest(root: Path) -> dict[str, str]:
    path = root / MANIFEST
    try:
        content: Any = json.loads(path.read_bytes()) if path.exists() else {"version": MANIFEST_VERSION, "files": {}}
        if content["version"] > MANIFEST_VERSION:
            raise InputError(f"{path}: was written by a newer scmodules; use that one")
        return {
            name: checksum for name, checksum in content["files"].items() if not (name.startswith("/") or ".." in name)
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: cannot be read ({error}); delete it and install again") from None


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _checksum_of(path: Path) -> str | None:
    try:
        return _checksum(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None

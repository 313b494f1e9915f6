"""`scmodules doctor`: check an installation by its files, and name the fix for each problem."""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

from scmodules.errors import InputError, ScmodulesError
from scmodules.formats.metadata.cfg import read_module_files
from scmodules.formats.metadata.cfg_edits import Change, Edit, file_for
from scmodules.formats.metadata.epochs import Inventory
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.metadata.keys import Keys, read_keys
from scmodules.hosts import outdated
from scmodules.modules import MODULES
from scmodules.review.doctor import checks, neighbours
from scmodules.review.doctor.checks import ModuleInstance, Problem
from scmodules.settings.configuration import Values
from scmodules.tools import compatibility, install

MOST_NAMED = 8
MOST_ROUNDS = 8


def main(options: argparse.Namespace) -> int:
    root = install.root_of(options)
    problems = list(examine(root, options.inventory))
    if options.fix and _fix(root, options.inventory, problems):
        print("Run `seiscomp restart` for the changes to take effect.")
        problems = list(examine(root, options.inventory))
    places: dict[Problem, list[str]] = defaultdict(list)
    for problem in sorted(dict.fromkeys(problems), key=lambda problem: problem.optional):
        places[problem._replace(where="")] += [problem.where] if problem.where else []
    for problem, own in places.items():
        more = f" and {len(own) - MOST_NAMED} more" if len(own) > MOST_NAMED else ""
        print(f"{', '.join(own[:MOST_NAMED])}{more}{': ' * bool(own)}{problem.what}")
        print(f"    {'Advice' if problem.optional else 'Fix'}: {problem.fix}")
    fixable = sum(bool(problem.edits) for problem in places)
    if fixable:
        print(f"`scmodules doctor --fix` can do {fixable} of these, and keeps a backup.")
    count = sum(not problem.optional for problem in places)
    print(
        f"Problems: {count}. After changing bindings or inventory, run `seiscomp update-config` and `seiscomp reload`."
        if count
        else "No problems found."
    )
    return int(bool(count))


def _fix(root: Path, inventory_file: str | None, problems: list[Problem]) -> bool:
    """Apply the fixes, and return whether anything was changed.

    Two problems may each add to one list, so it goes round until none is left.
    """
    backups: dict[Path, Path | None] = {}
    for _ in range(MOST_ROUNDS):
        edits: dict[Path, dict[str, Edit]] = defaultdict(dict)
        for edit in (edit for problem in problems for edit in problem.edits):
            edits[file_for(edit, read_module_files(edit.module, None, root), root)].setdefault(edit.key, edit)
        changes = [each for path, own in edits.items() if (each := Change.of(path, own.values())).new != each.old]
        if not changes:
            break
        for change in changes:
            print(change.difference())
            if change.path not in backups:
                backups[change.path] = change.back_up()
            change.apply()
        problems = list(examine(root, inventory_file))
    for path, backup in backups.items():
        print(f"{path} was changed; it was kept as {backup.name}" if backup else f"{path} was made")
    return bool(backups)


def examine(root: Path, inventory_file: str | None) -> Iterator[Problem]:
    objection = compatibility.objection(root)
    if objection:
        what, _, fix = objection.partition("; ")
        yield Problem(what, fix or "see SeisComP's installation guide")
    stale = install.stale_files(root)
    if stale:
        yield Problem(
            f"{stale[0]} is missing, or from another release or environment", f"scmodules install --root {root}"
        )
    keys = read_keys(root / "etc" / "key")
    yield from (Problem(fault, "mend or create that binding in scconfig") for fault in keys.faults)
    problems: list[Problem] = []

    def values_of(name: str) -> Values:
        try:
            return read_module_files(name, None, root)
        except ScmodulesError as error:
            problems.append(Problem(str(error), "correct that line"))
            return {}

    instances = []
    for name, module in _family(root, tuple(MODULES)).items():
        if _is_enabled(root, name) or _is_bound(keys, name):
            try:
                instances.append(ModuleInstance(name, MODULES[module], MODULES[module].configure(values_of(name))))
            except ScmodulesError as error:
                yield Problem(f"{name}: {error}", "correct it in scconfig")
            if not _is_enabled(root, name):
                yield Problem(f"{name} has bindings, but does not start with the system", f"seiscomp enable {name}")
    if not any(_is_enabled(root, name) or _is_bound(keys, name) for name in _family(root, tuple(MODULES))):
        yield Problem("none of the modules is in use", "bind stations in scconfig, and `seiscomp enable scphasepick`")
    inventory = _inventory(root, inventory_file, problems)
    if inventory:
        for instance in instances:
            yield from checks.check_bindings(instance, keys, inventory) if instance.module.reads_records else ()
    for instance in instances:
        if outdated.marker_of(root, instance.name).exists():
            yield Problem(f"{instance.name} is out of date: {outdated.ADVICE}", f"seiscomp reload {instance.name}")
        for line in instance.configuration.idle:
            yield Problem(f"{instance.name}: {line}", "correct it in scconfig, or take it out", optional=True)
    others = [name for name in _family(root, checks.OTHER_PICKERS) if _is_enabled(root, name)]
    groups = {name: getattr(values_of(name).get("connection.primaryGroup"), "text", "PICK") for name in others}
    yield from checks.check_pickers(instances, keys, groups)
    yield from _examine_neighbours(root, instances, values_of)
    yield from problems


def _examine_neighbours(
    root: Path, instances: list[ModuleInstance], values_of: Callable[[str], Values]
) -> Iterator[Problem]:
    def enabled(*modules: str) -> dict[str, Values]:
        return {name: values_of(name) for name in _family(root, modules) if _is_enabled(root, name)}

    master = values_of("scmaster")
    yield from neighbours.check_groups(instances, master)
    for name, values in enabled("scautoloc").items():
        yield from neighbours.check_scautoloc(name, values, instances, master)
    for name, values in enabled("scevent").items():
        yield from neighbours.check_scevent(name, values, instances, enabled(*checks.OTHER_LOCATORS))
        yield from neighbours.check_event_types(name, values, instances)
    for name, values in enabled("scalert").items():
        yield from neighbours.check_scalert(name, values, instances)
    for name, values in enabled("scevent", "scmag").items():
        yield from neighbours.check_whitelist(name, values, instances)
    if (root / "bin" / "scolv").exists():
        yield from neighbours.check_scolv(values_of("scolv"), instances)
    if instances and enabled("scevent") and not enabled("scmag"):
        yield Problem(
            "scmag does not run here, and events get their magnitudes from it", "seiscomp enable scmag", optional=True
        )


def _is_enabled(root: Path, name: str) -> bool:
    return (root / "etc" / "init" / f"{name}.auto").exists()


def _is_bound(keys: Keys, name: str) -> bool:
    return any(name in bound for bound in keys.stations.values())


def _family(root: Path, names: tuple[str, ...]) -> dict[str, str]:
    """Return those modules and their aliases, each with the module's name."""
    links = (path for path in sorted((root / "bin").iterdir()) if path.is_symlink())
    return {link.name: link.readlink().name for link in links if link.readlink().name in names} | {n: n for n in names}


def _inventory(root: Path, file: str | None, problems: list[Problem]) -> Inventory:
    if file:
        return read_inventory(file)
    inventory: Inventory = {}
    for path in sorted(root.glob("etc/inventory/*.xml")):
        try:
            for sensor, epochs in read_inventory(str(path)).items():
                inventory[sensor] = inventory.get(sensor, ()) + epochs
        except InputError as error:
            problems.append(Problem(str(error), "import it again in scconfig"))
    if not inventory:
        problems.append(Problem("etc/inventory has no channels", "import an inventory, or give --inventory FILE"))
    return inventory

"""The functions of `import scmodules`: ObsPy's objects in and out, and between them the code of the commands."""

from collections.abc import Iterable, Mapping
from typing import Any

import obspy
import obspy.core.event

from scmodules.errors import InputError
from scmodules.formats import obspy_objects
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.epochs import Inventory, for_streams, with_gain_fault
from scmodules.formats.waveforms.archive import Archive
from scmodules.hosts.files import driver, sources
from scmodules.hosts.files.batch.piece_cache import PiecesInMemory
from scmodules.hosts.files.batch.plan import Configurations, Plan, chain_of, plan_with_picks
from scmodules.hosts.files.batch.run import BatchRun
from scmodules.hosts.files.batch.workers import local_workers
from scmodules.hosts.files.event_names import with_events
from scmodules.model import Origin, Product
from scmodules.modules import PICKING, SCAZLOC
from scmodules.processors.base import Setup


def pick(
    stream: obspy.Stream, inventory: obspy.Inventory | None = None, *, settings: Mapping[str, object] | None = None
) -> list[obspy.core.event.Pick]:
    """Return the P and S picks in the stream, in time order, as scphasepick and then scpolar make them.

    Without an inventory, Z, N and E are taken as named. `settings` has the keys of `scmodules run`, as in
    `{"scphasepick.minScore": 0.7}`. Raises ScmodulesError.
    """
    configurations = sources.configurations_from(settings)
    plan = Plan(obspy_objects.records_of(stream), _inventory(stream, inventory), configurations)
    setups = plan.setups(PICKING.modules)
    if not setups:
        raise InputError("the stream has no seismic sensor for which scphasepick is enabled")
    chain = chain_of(setups)
    driver.drive(chain, plan.records)
    return obspy_objects.picks_in(_document(plan.configurations, chain.made()))


def locate(
    picks: Iterable[obspy.core.event.Pick], inventory: obspy.Inventory, *, settings: Mapping[str, object] | None = None
) -> obspy.Catalog:
    """Return the events that scazloc finds among anyone's picks. Each holds copies of the picks that its origin uses.

    `settings` has the keys of `scmodules run`, as in `{"scazloc.velocity.vp": 5.8}`. Raises ScmodulesError.
    """
    configurations = sources.configurations_from(settings)
    configuration = configurations[SCAZLOC.name]
    given = obspy_objects.GivenPicks(picks)
    known = for_streams(obspy_objects.inventory_of(inventory), (each.stream for each in given.picks), {}) or {}
    setup = Setup(SCAZLOC.name, configuration.module, SCAZLOC.assignments(known, configuration.module))
    allowed = [each for each in given.picks if configuration.allows(each.agency)]
    processor = SCAZLOC.processor(setup)
    origins = [each for each in driver.deliver(processor, allowed) if isinstance(each, Origin)]
    driver.report(processor)
    document = _document(configurations, {SCAZLOC.name: with_events(origins, allowed, {})})
    return given.put_into(obspy_objects.events_in([document]))


def process(
    stream: obspy.Stream | None,
    inventory: obspy.Inventory,
    *,
    settings: Mapping[str, object] | None = None,
    picks: obspy.Catalog | Iterable[obspy.core.event.Pick] | None = None,
    add_picks: bool = False,
) -> obspy.Catalog:
    """Return the stream's events with picks, amplitudes and magnitudes, as in catalog.quakeml of `scmodules run`.

    With `picks` it starts from those, as `run --picks` does, and the stream may be None. `add_picks` adds our own
    where they have none. `settings` has the keys of `scmodules run`. Raises ScmodulesError.
    """
    configurations = sources.configurations_from(settings)
    records = Archive.empty("picks alone") if stream is None and picks is not None else obspy_objects.records_of(stream)
    known = _inventory(stream, inventory)
    if picks is None:
        plan = Plan(records, known, configurations)
        given = None
    else:
        plan, given = plan_with_picks(records, known, configurations, obspy_objects.catalog_of(picks), add_picks)
    if plan.inventory is None:
        raise InputError("locating needs the stations' coordinates: give an inventory")
    job = BatchRun(plan, PiecesInMemory(), given, is_command=False)
    with local_workers(1) as workers:
        job.run(workers)
    return obspy_objects.events_in(_document(plan.configurations, day.made, day.beside) for day in job.days())


def _inventory(stream: Any, inventory: Any) -> Inventory | None:
    if inventory is None:
        return None
    fault = "had its response removed already; give the records in counts"
    return with_gain_fault(obspy_objects.inventory_of(inventory), obspy_objects.corrected_streams(stream or ()), fault)


def _document(configurations: Configurations, *parts: Mapping[str, Iterable[Product]]) -> Document:
    """Gather the modules' products in one document. The products come by module."""
    document = Document()
    for part in parts:
        document.add_made(part, {name: sources.authorship_of(name, own) for name, own in configurations.items()})
    return document

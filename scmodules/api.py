"""The functions of `import scmodules`: ObsPy's objects in and out, and between them the code of the commands."""

from collections.abc import Iterable, Mapping
from typing import Any

import obspy
import obspy.core.event

from scmodules.errors import InputError
from scmodules.formats import obspy_objects
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.epochs import for_streams, with_gain_fault
from scmodules.hosts.files import driver, sources
from scmodules.hosts.files.batch.piece_cache import PiecesInMemory
from scmodules.hosts.files.batch.pieces import events_of
from scmodules.hosts.files.batch.plan import Configurations, Plan, chain_of
from scmodules.hosts.files.batch.run import BatchRun
from scmodules.hosts.files.batch.workers import local_workers
from scmodules.model import Origin, Product
from scmodules.modules import PICKING, SCAZLOC
from scmodules.processors.base import Setup


def pick(
    stream: obspy.Stream, inventory: obspy.Inventory | None = None, *, settings: Mapping[str, object] | None = None
) -> list[obspy.core.event.Pick]:
    """The P and S picks in the stream, in time order, as scphasepick and then scpolar make them.

    Without an inventory, Z, N and E are taken as named. `settings` has the keys of `scmodules run`, as in
    `{"scphasepick.minScore": 0.7}`. Raises ScmodulesError.
    """
    plan = _plan(stream, inventory, settings)
    if not (setups := plan.setups(PICKING.modules)):
        raise InputError("the stream has no seismic sensor for which scphasepick is enabled")
    chain = chain_of(setups)
    driver.drive(chain, plan.records)
    return obspy_objects.picks_in(_document(plan.configurations, chain.made()))


def locate(
    picks: Iterable[obspy.core.event.Pick], inventory: obspy.Inventory, *, settings: Mapping[str, object] | None = None
) -> obspy.Catalog:
    """The events that scazloc finds among anyone's picks. Each holds copies of the picks that its origin uses.

    `settings` has the keys of `scmodules run`, as in `{"scazloc.velocity.vp": 5.8}`. Raises ScmodulesError.
    """
    configurations = sources.configurations_from(settings)
    configuration, given = configurations[SCAZLOC.name], obspy_objects.GivenPicks(picks)
    known = for_streams(obspy_objects.inventory_of(inventory), (each.stream for each in given.picks), {}) or {}
    setup = Setup(SCAZLOC.name, configuration.module, SCAZLOC.assignments(known, configuration.module))
    allowed = [each for each in given.picks if configuration.allows(each.agency)]
    processor = SCAZLOC.processor(setup)
    origins = [each for each in driver.deliver(processor, allowed) if isinstance(each, Origin)]
    driver.report(processor)
    document = _document(configurations, {SCAZLOC.name: [*origins, *events_of(origins)]})
    return given.put_into(obspy_objects.events_in([document]))


def process(
    stream: obspy.Stream, inventory: obspy.Inventory, *, settings: Mapping[str, object] | None = None
) -> obspy.Catalog:
    """The events in the stream, with picks, amplitudes and magnitudes: what `scmodules run` puts in catalog.quakeml.

    `settings` has the keys of `scmodules run`. Raises ScmodulesError.
    """
    plan = _plan(stream, inventory, settings)
    if plan.inventory is None:
        raise InputError("locating needs the stations' coordinates: give an inventory")
    job = BatchRun(plan, PiecesInMemory(), is_command=False)
    with local_workers(1) as workers:
        job.run(workers)
    return obspy_objects.events_in(_document(plan.configurations, day.made, day.beside) for day in job.days())


def _plan(stream: Any, inventory: Any, settings: Mapping[str, object] | None) -> Plan:
    configurations = sources.configurations_from(settings)
    records = obspy_objects.records_of(stream)
    if inventory is None:
        return Plan(records, None, configurations)
    fault = "had its response removed already; give the records in counts"
    known = with_gain_fault(obspy_objects.inventory_of(inventory), obspy_objects.corrected_streams(stream), fault)
    return Plan(records, known, configurations)


def _document(configurations: Configurations, *parts: Mapping[str, Iterable[Product]]) -> Document:
    """The products come by module."""
    document = Document()
    for name, products in (each for part in parts for each in part.items()):
        document.add(products, sources.authorship_of(name, configurations[name]))
    return document

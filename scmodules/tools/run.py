"""`scmodules run`: all the modules on the user's files."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from scmodules import __version__
from scmodules.errors import ScmodulesError, SettingError
from scmodules.formats.catalogues.catalog import Catalog, read_catalog
from scmodules.formats.catalogues.results import ResultFiles
from scmodules.formats.files import make_folder, write_atomically
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms.archive import Archive
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts.console import collected_log
from scmodules.hosts.files.batch.given import log_losses
from scmodules.hosts.files.batch.out_folder import PIECES, locked
from scmodules.hosts.files.batch.piece_cache import PieceCache
from scmodules.hosts.files.batch.plan import Configurations, Plan, plan_with_picks
from scmodules.hosts.files.batch.run import BatchRun
from scmodules.hosts.files.batch.workers import cluster_workers, local_workers
from scmodules.hosts.files.sources import NO_INVENTORY, authorship_of, toolbox_configurations
from scmodules.model import Origin
from scmodules.review.report.closing import closing_lines
from scmodules.review.report.page import report
from scmodules.review.report.run_summary import RunSummary
from scmodules.times import NEVER
from scmodules.wording import plural

log = logging.getLogger(__name__)

DOWNLOADS = "records"
"""The folder, among the results, for what a web service has sent."""
FEW_SAMPLES = 5_000_000
"""These are done before more processes would have started."""
FAILURES_NAMED = 10
"""In the last line. The log has them all."""


class Start(NamedTuple):
    """The user's picks that a run starts from."""

    source: str
    adds_ours: bool = False


def main(options: argparse.Namespace) -> None:
    if not (options.data or options.picks):
        raise SettingError("give the records as DATA, or picks with --picks, or both (see scmodules run --help)")
    if options.add_picks and not (options.data and options.picks):
        raise SettingError("--add-picks needs both DATA and --picks")
    if not (options.data or options.inventory):
        raise SettingError("locating needs the stations' coordinates: give --inventory INV")
    configurations = toolbox_configurations(options.config_file, options.overrides)
    span_ns = options.start_time or -NEVER, options.end_time or NEVER
    start = Start(options.picks, options.add_picks) if options.picks else None
    summary = process(
        options.data, options.inventory, configurations, options.out, span_ns, options.jobs, options.scheduler, start
    )
    print(
        summary.totals_of("pick", "impulse", "event"),
        f"in {options.out / 'catalog.xml'}; see {options.out / 'report.html'}",
    )
    for line in closing_lines(summary):
        print(line)


def process(
    data: Sequence[str],
    inventory_file: str | None,
    configurations: Configurations,
    out: Path,
    span_ns: tuple[int, int] = (-NEVER, NEVER),
    jobs: int = 0,
    scheduler: str | None = None,
    start: Start | None = None,
) -> RunSummary:
    with collected_log() as lines:
        inventory = read_inventory(inventory_file, span_ns) if inventory_file else None
        catalog = read_catalog(start.source, reviewed=False).between(*span_ns) if start else None
        records = (
            open_records(data, span_ns, inventory or (), out / DOWNLOADS) if data else Archive.empty("picks alone")
        )
        if start and catalog:
            plan, given = plan_with_picks(records, inventory, configurations, catalog, start.adds_ours)
        else:
            plan = Plan(records, inventory, configurations)
            given = None
        make_folder(out)
        if plan.inventory is None:
            log.warning("%s", NO_INVENTORY)
    summary = RunSummary(plan.sensors("scphasepick"), span_ns)
    summary.add_remarks(lines)
    job = BatchRun(plan, PieceCache(out / PIECES), given)
    jobs = jobs or int(not data or records.size() < FEW_SAMPLES)
    with locked(out):
        with cluster_workers(scheduler) if scheduler else local_workers(jobs) as workers:
            job.run(workers)
        failures = sorted(job.failures.values())
        summary.add_remarks((logging.ERROR, f"Left out after an internal error: {each}") for each in failures)
        _write_results(job, plan, summary, out, catalog)
    if failures:
        raise ScmodulesError(
            f"the results in {out} are incomplete, since {plural(len(failures), 'piece')} failed with an internal "
            f"error; the next run there tries again: {'; '.join(failures[:FAILURES_NAMED])}"
        )
    return summary


def _write_results(job: BatchRun, plan: Plan, summary: RunSummary, out: Path, catalog: Catalog | None) -> None:
    results = ResultFiles(out, {name: authorship_of(name, own) for name, own in plan.configurations.items()})
    used: set[str] = set()
    sized: set[str] = set()
    for day in job.days():
        for origin in (each for own in day.made.values() for each in own if catalog and isinstance(each, Origin)):
            used.update(origin.arrival_of)
            sized.update(origin.arrival_of if origin.magnitudes else ())
        refused = [group for outcomes in day.outcomes.values() for outcome in outcomes for group in outcome.refused]
        results.add_day(day.made, day.beside, day.origins, refused)
        made, beside = ([each for own in part.values() for each in own] for part in (day.made, day.beside))
        summary.add_products(made, beside, refused)
        for sensor, outcomes in day.outcomes.items():
            for outcome in outcomes:
                summary.add_counts(sensor, outcome.counts)
                summary.add_remarks(outcome.lines)
    results.finish()
    with collected_log() as lines:
        if catalog:
            log_losses(catalog, used, sized)
    summary.add_remarks(lines)
    log.info("scmodules %s has finished", __version__)
    for name, line in summary.summary_lines(plan.is_asked_for)[: None if plan.inventory else -1]:
        log.info("%s: %s", name, line)
    known = plan.sensors("scazloc")
    sensors = plan.sensors("scphasepick") or known
    write_atomically(out / "report.html", report(summary, plan.records, sensors, known))

"""`scmodules run`: all the modules on the user's files."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path

from scmodules import __version__
from scmodules.errors import ScmodulesError
from scmodules.formats.catalogues.results import ResultFiles
from scmodules.formats.files import make_folder, write_atomically
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts.console import collected_log
from scmodules.hosts.files.batch.out_folder import PIECES, locked
from scmodules.hosts.files.batch.piece_cache import PieceCache
from scmodules.hosts.files.batch.plan import Configurations, Plan
from scmodules.hosts.files.batch.run import BatchRun
from scmodules.hosts.files.batch.workers import cluster_workers, local_workers
from scmodules.hosts.files.sources import NO_INVENTORY, authorship_of, toolbox_configurations
from scmodules.review.report.page import report
from scmodules.review.report.run_summary import RunSummary
from scmodules.times import NEVER
from scmodules.wording import plural

log = logging.getLogger(__name__)

FEW_SAMPLES = 5_000_000
"""These are done before more processes would have started."""
FAILURES_NAMED = 10
"""In the last line. The log has them all."""


def main(options: argparse.Namespace) -> None:
    configurations = toolbox_configurations(options.config_file, options.overrides)
    span_ns = options.start_time or -NEVER, options.end_time or NEVER
    summary = process(
        options.data, options.inventory, configurations, options.out, span_ns, options.jobs, options.scheduler
    )
    print(
        summary.totals_of("pick", "impulse", "event"),
        f"in {options.out / 'catalog.xml'}; see {options.out / 'report.html'}",
    )


def process(
    data: Sequence[str],
    inventory_file: str | None,
    configurations: Configurations,
    out: Path,
    span_ns: tuple[int, int] = (-NEVER, NEVER),
    jobs: int = 0,
    scheduler: str | None = None,
) -> RunSummary:
    with collected_log() as lines:
        inventory, records = read_inventory(inventory_file) if inventory_file else None, open_records(data, span_ns)
        plan = Plan(records, inventory, configurations)
        make_folder(out)
        if plan.inventory is None:
            log.warning("%s", NO_INVENTORY)
    summary = RunSummary([each.sensor for each in plan.jobs["scphasepick"].values()])
    summary.add_remarks(lines)
    job = BatchRun(plan, PieceCache(out / PIECES))
    jobs = jobs or int(records.size() < FEW_SAMPLES)
    with locked(out):
        with cluster_workers(scheduler) if scheduler else local_workers(jobs) as workers:
            job.run(workers)
        failures = sorted(job.failures.values())
        summary.add_remarks((logging.ERROR, f"Left out after an internal error: {each}") for each in failures)
        _write_results(job, plan, summary, out)
    if failures:
        raise ScmodulesError(
            f"the results in {out} are incomplete, since {plural(len(failures), 'piece')} failed with an internal "
            f"error; the next run there tries again: {'; '.join(failures[:FAILURES_NAMED])}"
        )
    return summary


def _write_results(job: BatchRun, plan: Plan, summary: RunSummary, out: Path) -> None:
    results = ResultFiles(out, {name: authorship_of(name, own) for name, own in plan.configurations.items()})
    for day in job.days():
        refused = [group for outcomes in day.outcomes.values() for outcome in outcomes for group in outcome.refused]
        results.add_day(day.made, day.beside, day.origins, refused)
        summary.add_products(*([each for own in made.values() for each in own] for made in (day.made, day.beside)))
        for sensor, outcomes in day.outcomes.items():
            for outcome in outcomes:
                summary.add_counts(sensor, outcome.counts)
                summary.add_remarks(outcome.lines)
    results.finish()
    log.info("scmodules %s has finished", __version__)
    for name, line in summary.summary_lines() if plan.inventory else summary.summary_lines()[:-1]:
        log.info("%s: %s", name, line)
    sensors, known = ([each.sensor for each in plan.jobs[name].values()] for name in ("scphasepick", "scazloc"))
    write_atomically(out / "report.html", report(summary, plan.records, sensors, known))

"""`scmodules plot`: why there is a pick at a time, or why there is none."""

import argparse
import re

from scmodules.errors import InputError, SettingError
from scmodules.formats.catalogues.catalog import read_catalog
from scmodules.formats.metadata.inventory import read_inventory
from scmodules.formats.waveforms.sds import open_records
from scmodules.hosts.files.batch.plan import Plan
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.modules import PICKING
from scmodules.review.figures import charts
from scmodules.review.figures.explanation import Explanation
from scmodules.review.figures.pick_figure import pick_figure
from scmodules.times import SECOND, parse_time

_OUR_ID = re.compile(r"[^/]+/([^/]+)[^/]/(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d\.\d+)/.*")
SPAN_NS = 1800 * SECOND


def main(options: argparse.Namespace) -> None:
    charts.check_suffix(options.out)
    name, time_ns = _subject(options)
    configurations = toolbox_configurations(options.config_file, options.overrides)
    records = open_records(options.data, (time_ns - SPAN_NS, time_ns + SPAN_NS))
    plan = Plan(records, read_inventory(options.inventory) if options.inventory else None, configurations)
    at_station = [sensor for sensor in plan.jobs["scphasepick"] if list(sensor.station_key) == name.split(".")[:2]]
    if not at_station:
        raise InputError(f"{records.name}: no seismic records of {name} near that time")
    sensor = min(at_station, key=lambda sensor: (str(sensor) != name, sensor.channel[1:] != "H"))
    explanation = Explanation.at(time_ns, records, plan.setups(PICKING.modules, sensor))
    print(*explanation.reasons(), sep="\n")
    charts.save(pick_figure(explanation, str(sensor)), options.out)


def _subject(options: argparse.Namespace) -> tuple[str, int]:
    """Return the station or sensor, and the time."""
    if not options.pick:
        if not options.station or options.time is None:
            raise SettingError("give --pick ID, or --station NET.STA and --time TIME")
        return options.station, options.time
    if options.catalog:
        for pick in read_catalog(options.catalog, reviewed=False).picks:
            if pick.id == options.pick:
                return str(pick.stream.sensor), pick.time_ns
        raise InputError(f"{options.catalog}: has no P or S pick {options.pick}")
    try:
        match = _OUR_ID.fullmatch(options.pick)
        if match:
            return match[1], parse_time("{}-{}-{}T{}:{}:{}".format(*match.groups()[1:]))
    except ValueError:
        pass
    raise SettingError(f"--pick {options.pick} is not one of our IDs; give the --catalog that holds it")

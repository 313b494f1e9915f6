"""`scmodules demo`: a real earthquake that ObsPy ships, and a generated network whose answers are known."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import obspy
from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station
from rich.console import Console
from rich.table import Table

from scmodules import synthetic
from scmodules.formats.catalogues.facts import score_text
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.files import make_folder
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.location.earth.geodesy import great_circle
from scmodules.model import Origin, Pick, Record, Sensor, StreamID
from scmodules.times import SECOND, format_time, to_ns
from scmodules.tools import run


def main(options: argparse.Namespace) -> None:
    folder = options.out / "input"
    make_folder(folder)
    sensors, origins, records = synthetic.small_network(distant=True)
    real = [
        Record(
            StreamID.from_codes(*trace.id.split(".")), trace.stats.starttime.ns, trace.stats.sampling_rate, trace.data
        )
        for trace in obspy.read()
    ]
    write_records(folder / "records.mseed", real + records)
    write_stationxml(folder / "stations.xml", sensors, obspy.read_inventory().select(station="RJOB"))

    files = [str(folder / "records.mseed")], str(folder / "stations.xml")
    summary = run.process(*files, toolbox_configurations(None, ()), options.out)
    _print_picks(Document.from_file(str(options.out / "catalog.xml")).picks(), sensors, origins)
    _print_origins(list(summary.origins), origins)
    print(f"BW.RJOB is real; XX is generated. Wrote {options.out / 'catalog.xml'} from the files in {folder}.")
    print(f"Open {options.out / 'report.html'} in a browser.")


def write_stationxml(path: Path, sensors: Sequence[Sensor], beside: obspy.Inventory | None = None) -> None:
    inventory = beside or obspy.Inventory(source="scmodules")
    networks: dict[str, Network] = {}
    start = obspy.UTCDateTime(1980, 1, 1)
    for sensor in sensors:
        site = sensor.epochs[0].site
        assert site
        place = site.latitude, site.longitude, site.elevation_m
        channels = [
            Channel(
                epoch.stream.channel, epoch.stream.location, *place, 0.0, epoch.azimuth_deg, epoch.dip_deg,
                sample_rate=100.0, start_date=start,
                response=Response(instrument_sensitivity=InstrumentSensitivity(epoch.gain, 1.0, epoch.unit, "counts")),
            )
            for epoch in sensor.epochs
        ]  # fmt: skip
        network = networks.setdefault(sensor.id.network, Network(sensor.id.network, start_date=start))
        network.stations.append(Station(sensor.id.station, *place, channels, start_date=start))
    inventory.networks += networks.values()
    inventory.write(str(path), "STATIONXML")


def _print_picks(picks: list[Pick], sensors: list[Sensor], origins: list[Origin]) -> None:
    sites = {sensor.id: sensor.site_at(synthetic.START_NS) for sensor in sensors}
    table = Table("stream", "phase", "time", "+/- s", "score", "scale", "back-azimuth", "miss s", box=None)
    for pick in sorted(picks, key=lambda pick: pick.time_ns):
        miss = ""
        site = sites.get(pick.stream.sensor)
        if site:
            quakes = [synthetic.quake_at(origin, site) for origin in origins]
            time_s = (pick.time_ns - synthetic.START_NS) / SECOND
            miss = f"{min((time_s - (q.p_s if pick.phase == 'P' else q.s_s) for q in quakes), key=abs):+.3f}"
        score = score_text(pick)
        backazimuth = "{:.0f} +/- {:.0f}".format(*pick.backazimuth_deg) if pick.backazimuth_deg else ""
        table.add_row(
            str(pick.stream),
            pick.phase,
            format_time(pick.time_ns)[:-4],
            f"{pick.uncertainty_s:.3f}",
            score,
            pick.time_scale.name,
            backazimuth,
            miss,
        )
    Console(width=120, markup=False).print(table)


def _print_origins(located: list[Origin], true: list[Origin]) -> None:
    table = Table("event", "latitude", "longitude", "depth km", "stations", "90% ellipse km", "miss km", box=None)
    for origin in located:
        place = origin.latitude, origin.longitude
        same = [each for each in true if abs(each.time_ns - origin.time_ns) < to_ns(3 + (origin.error_km or 0) / 10)]
        same.sort(key=lambda each: great_circle(*place, each.latitude, each.longitude)[0])
        miss = f"{great_circle(*place, same[0].latitude, same[0].longitude)[0]:.2f}" if same else ""
        numbers = (
            f"{place[0]:.4f}",
            f"{place[1]:.4f}",
            f"{origin.depth_km:.1f}",
            str(origin.stations),
            f"{origin.error_km:.1f}",
        )
        table.add_row(format_time(origin.time_ns)[:-5], *numbers, miss)
    Console(width=120, markup=False).print("", table)

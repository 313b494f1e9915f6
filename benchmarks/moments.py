"""Mw(spec) beside SourceSpec's, on the same records and origins, for docs/accuracy.md.

python -m benchmarks.moments PROGRAM, where PROGRAM is the `source_spec` of an environment of its own.
"""

import logging
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from obspy.core.inventory import Response

from benchmarks.datasets import DATA, SWARM, require_data
from scmodules.hosts.files.sources import toolbox_configurations
from scmodules.methods.amplitudes.source_spectrum import TYPE
from scmodules.tools import run

COMMON = {"plot_save": "False", "spectral_sn_min": "3"}
SETTINGS = {
    SWARM: COMMON,
    # Its defaults are for local events. These give it Lg, its spreading and its longer periods.
    "regional_germany": COMMON | {
        "vs_tt": "3.5", "s_arrival_tolerance": "40", "win_length": "25", "noise_pre_time": "26",
        "geom_spread_model": "boatwright", "geom_spread_cutoff_distance": "100",
        "bp_freqmin_broadb": "0.05", "freq1_broadb": "0.1", "bp_freqmax_broadb": "9", "freq2_broadb": "8",
    },
}  # fmt: skip
MOST_EVENTS, LEAST_STATIONS = 30, 3


def with_flat_responses(name: str) -> obspy.Inventory:
    """Return the set's inventory, in which a channel that has only a gain gets the stage that SourceSpec needs."""
    inventory = obspy.read_inventory(DATA / name / "stations.xml")
    for channel in (channel for network in inventory for station in network for channel in station):
        if (response := channel.response) and not response.response_stages:
            gain = response.instrument_sensitivity
            channel.response = Response.from_paz(
                [], [], gain.value, input_units=gain.input_units.upper(), output_units="COUNTS"
            )
    return inventory


def of_sourcespec(program: str, name: str, event: obspy.core.event.Event, records: obspy.Stream) -> float | None:
    """Return its weighted mean over the stations, from the preferred origin and no picks."""
    origin = event.preferred_origin()
    bare = obspy.core.event.Origin(
        time=origin.time, latitude=origin.latitude, longitude=origin.longitude, depth=origin.depth
    )
    with tempfile.TemporaryDirectory() as text:
        folder = Path(text)
        obspy.Catalog([obspy.core.event.Event(origins=[bare])]).write(folder / "event.xml", "QUAKEML")
        records.slice(origin.time - 40, origin.time + (60 if name == SWARM else 300)).write(folder / "a.mseed", "MSEED")
        (folder / "conf").write_text("".join(f"{key} = {value}\n" for key, value in SETTINGS[name].items()))
        with_flat_responses(name).write(folder / "stations.xml", "STATIONXML")
        words = "-c", "conf", "-t", "a.mseed", "-q", "event.xml", "-w", "stations.xml", "-o", "out"
        subprocess.run([program, *words], cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, check=False)
        for path in folder.glob("out/*/*.ssp.yaml"):
            if found := re.search(
                r"summary_spectral_parameters:.*?Mw:.*?weighted_mean:\s+{value: ([-\d.]+)", path.read_text(), re.S
            ):
                return float(found[1])
    return None


def main() -> None:
    require_data()
    logging.disable(logging.WARNING)
    for name in SETTINGS:
        with tempfile.TemporaryDirectory() as text:
            words = [str(DATA / name / "waveforms")], str(DATA / name / "stations.xml")
            run.process(*words, toolbox_configurations(None, []), Path(text))
            catalog = obspy.read_events(Path(text, "catalog.quakeml"))
        sized = [
            (event, each.mag)
            for event in catalog
            for each in event.magnitudes
            if each.magnitude_type == TYPE and each.station_count >= LEAST_STATIONS
        ]
        records = obspy.read(DATA / name / "waveforms" / "*")
        chosen = sized[:: len(sized) // MOST_EVENTS + 1]
        pairs = [(ours, of_sourcespec(sys.argv[1], name, event, records)) for event, ours in chosen]
        apart = np.array([ours - theirs for ours, theirs in pairs if theirs is not None])
        print(
            f"{name}: {len(apart)} of {len(chosen)} events; ours less SourceSpec's has a median of "
            f"{np.median(apart):+.2f}, and its size a median of {np.median(np.abs(apart)):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()

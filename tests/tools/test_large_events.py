"""An earthquake that takes its time and clips the network."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.synthetic import START_NS
from scmodules.times import SECOND, parse_time, to_ns
from scmodules.tools.demo import write_stationxml
from scmodules.tools.main import main


@pytest.mark.parametrize("seed", range(2))
def test_an_emergent_clipped_rupture_is_the_nights_largest_and_is_called_a_lower_bound(tmp_path, seed):
    """Small events are summed along a fault, and grow for 25 s. An aftershock of M4 follows."""
    sensors, (first, _), _ = synthetic.small_network()
    rng, first = np.random.default_rng(seed), replace(first, time_ns=START_NS + 50 * SECOND)
    parts = [
        (replace(first, time_ns=first.time_ns + to_ns(lag_s), latitude=first.latitude + lag_s / 100), 3e3 * 1.3**lag_s)
        for lag_s in (0.0, *np.cumsum(rng.uniform(0.3, 1.7, 25)))
    ]
    parts.append((replace(first, time_ns=first.time_ns + 150 * SECOND), 3e4))
    records = []
    for number, sensor in enumerate(sensors):
        quakes = [synthetic.quake_at(origin, sensor.epochs[0].site, size_at_10_km=size) for origin, size in parts]
        counts = synthetic.ground_motion([replace(each, frequency_hz=4.0) for each in quakes], 260.0, seed=number)
        records += synthetic.as_records(sensor.id, np.rint(counts).clip(-(2**23), 2**23 - 1).astype(np.int32))
    write_records(tmp_path / "a.mseed", records)
    write_stationxml(tmp_path / "a.xml", sensors)
    assert main(["run", str(tmp_path / "a.mseed"), "--inventory", str(tmp_path / "a.xml"), "--out", str(tmp_path)]) == 0
    with (tmp_path / "events.csv").open() as file:
        rows = list(csv.DictReader(file))
    largest = max(rows, key=lambda row: float(row["magnitude"] or 0))
    assert abs(parse_time(largest["time"]) - first.time_ns) < 2 * SECOND and largest["magnitude_note"] == "lower bound"
    assert float(largest["magnitude"]) > float(rows[-1]["magnitude"]) + 0.5 and not rows[-1]["magnitude_note"]

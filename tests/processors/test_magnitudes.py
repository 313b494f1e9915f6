import csv
from dataclasses import replace

import obspy
import pytest

from scmodules.model import Amplitude, AmplitudeBound, Arrival, Event, Origin, StreamID
from scmodules.processors.magnitudes import with_magnitudes
from scmodules.settings.magnitudes import MagnitudeSettings
from scmodules.times import SECOND
from scmodules.tools.main import main

KM = 1 / 111.195


def amplitude(station, kind="MLv", value=1.0, **more):
    stream, unit = StreamID("XX", station, "", "HHZ"), "mm" if kind == "MLv" else "nm"
    plain = Amplitude(f"{station}/{kind}", station, stream, kind, value, 30 * SECOND, (18.0, 60.0), unit, 1.0, 20.0)
    return replace(plain, **more)


def sized(amplitudes, distance_deg=100 * KM):
    arrivals = tuple(Arrival(each.pick_id, "P", weight=1.0, distance_deg=distance_deg) for each in amplitudes)
    located = Origin("o", 0, 0.0, 0.0, 0.0, arrivals), Event("e", "o", 0)
    origin, event = with_magnitudes(located, amplitudes, lambda stream: MagnitudeSettings())
    assert event.magnitude_id == "".join(each.id for each in origin.magnitudes[:1])
    return [(each.type, each.value, each.spread, len(each.stations)) for each in origin.magnitudes]


def test_a_millimetre_at_100_km_is_magnitude_3_and_one_wild_station_moves_nothing():
    assert sized([amplitude("A")]) == [("MLv", 3.0, None, 1)]
    assert sized([amplitude("A"), amplitude("B"), amplitude("C", value=1000.0)]) == [("MLv", 3.0, 1.73, 3)]


def test_mb_is_for_distant_events_and_periods_near_a_second():
    both = [amplitude("A"), amplitude("A", "mb", 100.0)]
    assert sized(both, 60.0) == [("mb", 5.8, None, 1)] and sized(both)[0][0] == "MLv" and not sized(both, 140.0)
    assert not sized([amplitude("A", "mb", period_s=5.0)], 60.0)


@pytest.mark.parametrize(
    "bound",
    [
        {"bound": AmplitudeBound.CLIPPED},
        {"bound": AmplitudeBound.MASKED},
        {"time_ns": 100 * SECOND},  # long after this event's waves
        {"time_ns": 18 * SECOND, "window_s": (5.0, 3.0)},  # closed before its S
        {"snr": 1.2},
    ],
)
def test_an_amplitude_that_is_not_the_events_peak_gives_none(bound):
    assert not sized([amplitude("A", **bound)])


def magnitudes_in(out):
    with (out / "events.csv").open() as file:
        return [tuple(row[14:18]) for row in csv.reader(file)]


def test_every_output_has_the_magnitude(results):
    head, *rows = magnitudes_in(results)
    assert head == ("magnitude", "magnitude_type", "magnitude_spread", "magnitude_stations") and len(rows) == 2
    for events in (obspy.read_events(results / name) for name in ("catalog.quakeml", "catalog.xml")):
        for event, (value, kind, spread, count) in zip(events, rows, strict=True):
            found = event.preferred_magnitude()
            assert (found.mag, found.magnitude_type, found.mag_errors.uncertainty) == (
                float(value),
                kind,
                float(spread),
            )
            assert found.station_count == len(event.station_magnitudes) == int(count) == 8
    assert f"The largest is MLv {max(float(row[0]) for row in rows):.1f}" in (results / "report.html").read_text()
    local = [each for each in obspy.read_events(results / "catalog.quakeml")[0].amplitudes if each.type == "MLv"]
    assert {each.unit for each in local} == {"m"} and all(1e-4 < each.generic_amplitude < 1e-2 for each in local)


def test_the_distance_correction_is_a_setting(network, results, tmp_path, capsys):
    words = [
        "run",
        str(network / "records.mseed"),
        "--inventory",
        str(network / "stations.xml"),
        "--out",
        str(tmp_path),
    ]
    assert main([*words, "--magnitudes.MLv.logA0=0:-2.3,60:-3.8"]) == 0
    for new, old in zip(magnitudes_in(tmp_path)[1:], magnitudes_in(results)[1:], strict=True):
        assert float(new[0]) == pytest.approx(float(old[0]) + 1, abs=0.011)
    assert main([*words, "--magnitudes.MLv.logA0=60:-2.8,0:-1.3"]) == 2
    assert "magnitudes.MLv.logA0 = '60:-2.8,0:-1.3' in the command line" in capsys.readouterr().err

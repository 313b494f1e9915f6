import csv
from dataclasses import replace

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scmodules.methods.amplitudes.averages import censored_median
from scmodules.model import Amplitude, AmplitudeBound, Arrival, Event, Origin, Pick, StreamID
from scmodules.processors.magnitudes.network import MagnitudeSensor, Sizer
from scmodules.settings.magnitudes import MagnitudeSettings
from scmodules.times import SECOND
from scmodules.tools.main import main

KM = 1 / 111.195
CLIPPED = AmplitudeBound.CLIPPED


def amplitude(station, kind="MLv", value=1.0, channel="HHZ", **more):
    stream, unit = StreamID("XX", station, "", channel), "nm" if kind == "mb" else "mm"
    pick_id = station if channel == "HHZ" else f"{station}.{channel}"
    plain = Amplitude(f"{pick_id}/{kind}", pick_id, stream, kind, value, 30 * SECOND, (18.0, 90.0), unit, 1.0, 20.0)
    return replace(plain, **more)


def with_magnitudes(amplitudes, distance_deg=100 * KM, depth_km=0.0, keys=None):
    picks = {each.pick_id: Pick(each.pick_id, each.stream, 17 * SECOND, "P") for each in amplitudes}
    arrivals = tuple(Arrival(name, "P", weight=1.0, distance_deg=distance_deg) for name in picks if "." not in name)
    located = Origin("o", 0, 0.0, 0.0, depth_km, arrivals), Event("e", "o", 0)
    sensor = MagnitudeSensor(MagnitudeSettings.model_validate(keys or {}))
    origin, event = Sizer([*picks.values(), *amplitudes], lambda *_: sensor).sized({"": located}, located[:1])[""]
    assert event.magnitude_id == "".join(each.id for each in origin.magnitudes[:1])
    return origin


def sized(*arguments, **more):
    magnitudes = with_magnitudes(*arguments, **more).magnitudes
    return [(each.type, each.value, each.spread, each.station_count) for each in magnitudes]


def test_a_millimetre_at_100_km_is_magnitude_3_and_a_wild_station_is_left_out_and_named(caplog):
    caplog.set_level("INFO")
    assert sized([amplitude("A")]) == [("MLv", 3.0, None, 1)]
    assert sized([amplitude("A"), amplitude("B"), amplitude("C", value=1000.0)]) == [("MLv", 3.0, 0.0, 2)]
    assert "XX.C..HH: its MLv of 6.0" in caplog.text


def test_two_stations_that_contradict_each_other_give_none():
    origin = with_magnitudes([amplitude("A"), amplitude("B", value=1000.0)])
    assert not origin.magnitudes and origin.magnitude_note == "its stations disagree"


def test_mb_is_for_distant_events_and_periods_near_a_second():
    both = [amplitude("A"), amplitude("A", "mb", 100.0)]
    assert sized(both, 60.0) == [("mb", 5.8, None, 1)] and sized(both)[0][0] == "MLv"
    assert "range" in with_magnitudes(both, 140.0).magnitude_note
    assert "range" in with_magnitudes([amplitude("A", "mb", period_s=5.0)], 60.0).magnitude_note


def test_mlc_goes_by_the_hypocentral_distance_and_by_scmags_keys():
    own = [amplitude("A"), amplitude("A", "MLc")]
    keys = {"magnitudes.preferred": "MLc"}
    assert sized(own, 60 * KM, 80.0, keys)[0][:2] == ("MLc", pytest.approx(3.005, abs=0.006))
    assert sized(own, 60 * KM, 80.0, keys | {"magnitudes.MLc.parametric.c0": 0.25})[0][1] == pytest.approx(
        3.255, abs=0.006
    )
    table = {"magnitudes.MLc.calibrationType": "A0", "magnitudes.MLc.distMode": "epicentral"}
    assert sized(own, 60 * KM, 80.0, keys | table)[0][1] == 2.8
    assert [each[0] for each in sized(own, 60 * KM, 81.0, keys)] == ["MLv"]


def test_a_signal_under_the_noise_gives_none_and_says_so():
    origin = with_magnitudes([amplitude("A", bound=AmplitudeBound.MASKED)])
    assert not origin.magnitudes and "noise" in origin.magnitude_note


@pytest.mark.parametrize(
    "flaw",
    [
        {"bound": CLIPPED},
        {"time_ns": 18 * SECOND, "window_s": (5.0, 3.0)},  # closed before its S
        {"value": 2000.0},  # where the scale saturates
    ],
)
def test_a_magnitude_that_may_be_too_low_says_so(flaw):
    assert with_magnitudes([amplitude("A", **flaw)]).magnitude_note == "lower bound"
    assert with_magnitudes([amplitude("A")]).magnitude_note == ""


def test_a_late_peak_is_a_small_events_successor_and_a_large_ones_own():
    def late(value):
        earlier = amplitude("A", value=value / 10, window_s=(18.0, 25.0))
        return [amplitude("A", value=value, time_ns=65 * SECOND, earlier=earlier)]

    assert sized(late(10.0))[0][1] == 3.0 and sized(late(3000.0))[0][1] == 6.48


def test_clipped_stations_do_not_pull_the_median_down():
    measured = [amplitude(code, value=value) for code, value in zip("ABCDE", (1, 2, 4, 8, 16))]
    clipped = [amplitude(code, value=10.0, bound=CLIPPED) for code in "FG"]
    assert sized(measured)[0][1] == 3.6 and sized(measured + clipped)[0][1] == 3.9


def test_where_the_seismometer_clips_the_stations_accelerometer_counts():
    strong = amplitude("A", value=10.0, channel="HNZ")
    origin = with_magnitudes([amplitude("A", bound=CLIPPED), strong])
    assert (origin.magnitudes[0].value, origin.magnitude_note) == (4.0, "")
    assert sized([amplitude("A"), strong]) == [("MLv", 3.0, None, 1)]


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.floats(0, 7), min_size=1, max_size=9), st.lists(st.floats(0, 7), max_size=5))
def test_lower_bounds_never_lower_a_median(measured, bounds):
    assert censored_median(measured, []) == (pytest.approx(np.median(measured)), False)
    assert censored_median(measured, bounds)[0] >= np.median(measured) - 1e-9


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
            assert found.station_count == len(found.station_magnitude_contributions) == int(count) == 8
            assert {each.magnitude_type for each in event.magnitudes} == {"MLv", "MLc", "Mw(spec)"}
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
    assert main([*words, "--magnitudes.MLv.logA0=0:1.3,60:2.8"]) == 2
    assert "log A0 must fall with distance" in capsys.readouterr().err

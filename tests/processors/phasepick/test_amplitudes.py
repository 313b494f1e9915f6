"""The amplitudes for magnitudes, on generated records whose ground motion is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scmodules import synthetic
from scmodules.formats.catalogues.facts import comments_of, unit_of
from scmodules.methods.amplitudes.restitution import response_at
from scmodules.methods.amplitudes.seismographs import WWSSN_SP, wood_anderson
from scmodules.model import Amplitude, AmplitudeBound, Arrival, Origin, Response, Site
from scmodules.modules import SCPHASEPICK
from scmodules.processors.base import Assignment, Setup
from scmodules.settings.amplitudes import amplitude_rules
from scmodules.settings.configuration import Binding, Value
from scmodules.synthetic import GAIN, START_NS, Quake
from scmodules.times import SECOND
from tests import helpers
from tests.helpers import SENSOR, cut, feed, motion, picks_in, records_of

SMALL = Quake(50.0, 54.0, size=300.0)
LONE = motion([SMALL], 215.0)


def picker(keys=None, live=False, sensor=SENSOR, **epoch):
    configuration = SCPHASEPICK.configure({})
    whole = synthetic.sensor_at(sensor, Site(0, 0))
    whole = replace(whole, epochs=tuple(replace(each, **epoch) for each in whole.epochs))
    job = Assignment(whole, configuration.defaults, amplitude_keys=keys or {})
    return SCPHASEPICK.processor(Setup("scphasepick", configuration.module, [job], live=live))


def of_type(products, kind):
    return [each for each in products if isinstance(each, Amplitude) and each.type == kind]


def measured(samples, kind, **arguments):
    return of_type(feed(picker(**arguments), records_of(samples, sensor=arguments.get("sensor", SENSOR))), kind)


@pytest.mark.parametrize("seismograph", [WWSSN_SP, wood_anderson()])
@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize(("rate_hz", "frequency_hz", "error"), [(100.0, 2.0, 0.01), (20.0, 1.0, 0.1), (5.0, 0.3, 0.25)])
def test_a_seismograph_magnifies_as_its_poles_say(seismograph, derivative, rate_hz, frequency_hz, error):
    phase = 2 * np.pi * frequency_hz * np.arange(round(60 * rate_hz)) / rate_hz
    trace = seismograph.record((2 * np.pi * frequency_hz) ** derivative * np.sin(phase), rate_hz, derivative)
    drawn = math.sqrt(2) * trace[len(trace) // 2 :].std()
    assert drawn == pytest.approx(seismograph.magnification(frequency_hz), rel=error)


def test_a_known_wave_gives_its_displacement():
    """10 micrometres at 1 Hz, which a Wood-Anderson magnifies 1132 times."""
    times_s = np.arange(len(LONE)) / 100
    wave = 1e-5 * 2 * np.pi * GAIN * np.sin(2 * np.pi * times_s) * np.exp(-(((times_s - 60) / 3.5) ** 2))
    samples = LONE + np.outer(wave, (1, 0, 0))
    mb, local = measured(samples, "mb")[0], measured(samples, "MLv")[0]
    assert (mb.value, mb.period_s, mb.unit) == (pytest.approx(10_000, rel=0.02), pytest.approx(1.0, abs=0.02), "nm")
    assert (local.value, local.period_s, local.unit) == (pytest.approx(2 * 11.32, rel=0.02), None, "mm")
    for amplitude, end_s in ((mb, 80), (local, 200)):
        peak_s = (amplitude.time_ns - START_NS) / SECOND
        assert peak_s == pytest.approx(60, abs=1) and amplitude.snr > 100
        assert (peak_s - amplitude.window_s[0], peak_s + amplitude.window_s[1]) == pytest.approx((45, end_s), abs=0.1)


@pytest.mark.parametrize("kind", ["mb", "MLv"])
def test_other_units_and_an_accelerometer_give_the_same(kind):
    [expected] = measured(LONE, kind)
    [in_nm] = measured(LONE, kind, gain=-1.0, unit="NM/S")
    acceleration = np.fft.irfft(
        np.fft.rfft(LONE, axis=0) * 2j * np.pi * np.fft.rfftfreq(len(LONE), 0.01)[:, None], axis=0
    )
    [strong] = measured(
        acceleration + 9000, kind, sensor=SENSOR._replace(channel="HN"), gain=GAIN / 100, unit="cm/s**2"
    )
    assert in_nm.value == pytest.approx(expected.value) and strong.value == pytest.approx(expected.value, rel=0.05)


@pytest.mark.parametrize(
    ("epoch", "cause"),
    [
        ({"gain": None}, "no gain"),
        ({"unit": "V"}, "no unit of ground motion"),
        ({"unit": ""}, "no unit of ground motion"),
        ({"unit": "M/S**2"}, "whose code says velocity"),
    ],
)
def test_none_is_made_up(epoch, cause, caplog):
    products = feed(processor := picker(**epoch), records_of(LONE))
    assert len(picks_in(products)) == 1 and not of_type(products, "mb") + of_type(products, "MLv")
    assert cause in processor.summary_lines()[0] and cause in caplog.text


def test_mb_leaves_with_the_record_that_ends_its_window_though_the_horizontals_lag():
    records = [each for each in cut(records_of(LONE), 100) if each.end_ns <= START_NS + 81 * SECOND]
    assert of_type(feed(picker(), helpers.without(records, 75, 99, "NE"), flush=False), "mb")
    assert not of_type(feed(picker(), helpers.without(records, 79, 99), flush=False), "mb")


@pytest.mark.parametrize("size", [37, 400, 5000])
def test_a_small_event_keeps_its_own_amplitudes_when_a_large_one_follows(size):
    large = Quake(70.0, 74.0, size=30_000.0)
    products = feed(picker(), cut(records_of(motion([SMALL, large], 230.0)), size))
    for kind in ("mb", "MLv"):
        first, second = of_type(products, kind)
        assert first.value == pytest.approx(measured(LONE, kind)[0].value, rel=0.1) and not first.bound
        assert second.value > 20 * first.value and not second.bound


def test_a_peak_of_the_event_before_is_not_taken():
    quakes = [Quake(40.0, 46.0, size=300.0), Quake(52.0, 56.0, size=200.0, frequency_hz=12.0)]
    first, second = measured(motion(quakes, 215.0), "MLv")
    assert second.time_ns > START_NS + 52 * SECOND > first.time_ns and second.value < first.value


@pytest.mark.parametrize(
    ("records", "keys", "bound"),
    [
        (records_of(np.clip(np.rint(LONE), -2000, 2000)), {}, "clipped"),
        (records_of(LONE), {"amplitudes.saturationThreshold": "50%@12"}, "clipped"),
        (helpers.without(cut(records_of(LONE), 100), 54, 58), {}, "interrupted"),
        ([helpers.piece(record, 0, 5450) for record in records_of(LONE)], {}, "interrupted"),
    ],
)
def test_a_flawed_window_gives_scautoloc_an_amplitude_and_scmag_none(records, keys, bound):
    products = feed(picker(keys), records)
    mb, local = of_type(products, "mb")[0], of_type(products, "MLv")[0]
    assert (unit_of(mb), unit_of(local)) == ("nm (lower bound)", "mm (lower bound)") and mb.value > 0 and mb.period_s
    assert comments_of(mb)[0][0] == comments_of(local)[0][0] == bound


def test_records_that_end_after_the_coda_give_a_whole_mlv():
    [short], [whole] = measured(LONE[:7500], "MLv"), measured(LONE, "MLv")
    assert short.version == whole.version


def test_live_an_mlv_is_sent_with_the_pick_and_revised_when_the_origin_says():
    processor, records = picker(live=True), cut(records_of(LONE), 100)
    early = feed(processor, records[: 3 * 56], flush=False)
    [pick], [provisional] = picks_in(early), of_type(early, "MLv")
    assert provisional.provisional and unit_of(provisional) == "mm (provisional)"
    processor.add_origin(Origin("o", pick.time_ns - 5 * SECOND, 0.27, 0, 8, (Arrival(pick.id, "P"),)))  # 30 km away
    [final] = of_type(feed(processor, records[3 * 56 : 3 * 60], flush=False), "MLv")
    assert (final.id, final.version) == (provisional.id, measured(LONE, "MLv")[0].version)
    assert not of_type(feed(processor, records[3 * 60 :]), "MLv")


def test_live_an_early_amplitude_is_updated_when_a_larger_peak_comes():
    times_s = np.arange(len(LONE)) / 100
    samples = LONE + np.outer(1e5 * np.sin(8 * times_s) * np.exp(-(((times_s - 66) / 2) ** 2)), (1, 0, 0))
    processor, records = picker(live=True), cut(records_of(samples), 100)
    [pick] = picks_in(feed(processor, records[: 3 * 56], flush=False))
    processor.add_origin(Origin("o", pick.time_ns - 5 * SECOND, 0.27, 0, 8, (Arrival(pick.id, "P"),)))
    early, later = of_type(feed(processor, records[3 * 56 : 3 * 75], flush=False), "MLv")
    assert later.value > 5 * early.value and later.version == measured(samples, "MLv")[0].version


def test_a_station_that_stops_in_the_shaking_still_gives_an_mb():
    processor, records = picker(live=True), cut(records_of(LONE), 100)
    feed(processor, records[: 3 * 55], flush=False)
    [early] = of_type(processor.add_silence(SENSOR), "mb")
    [final] = of_type(feed(processor, records[3 * 55 :]), "mb")
    assert early.provisional and early.period_s and (final.id, unit_of(final)) == (early.id, "nm")


def test_bindings_change_the_value_or_are_named(caplog):
    [usual] = measured(LONE, "MLv")
    [louder] = measured(LONE, "MLv", keys={"amplitudes.WoodAnderson.gain": "2800"})
    [short] = measured(LONE, "MLv", keys={"amplitudes.MLv.signalEnd": "3"})
    assert louder.value == pytest.approx(usual.value * 2800 / 2080) and sum(short.window_s) == pytest.approx(8)
    assert not measured(LONE, "MLv", keys={"amplitudes.MLv.minSNR": "1e5"}) and not caplog.text
    assert not measured(LONE, "mb", keys={"amplitudes.enable": "false", "amplitudes.MLv.enable": "true"})


@pytest.mark.parametrize(
    "binding", ["signalEnd = tt(S)+10", "preFilter = RMHP(10)", "measureType = PeakTrough", "applyWoodAnderson = false"]
)
def test_what_we_cannot_do_as_bound_is_left_to_scamp(binding, caplog):
    key, text = f"amplitudes.MLv.{binding}".split(" = ")
    products = feed(picker({key: text}, live=True), records_of(LONE))
    assert of_type(products, "MLc") and not of_type(products, "MLv")
    assert f"amplitudes.MLv.{binding} is not heeded; no MLv is sent, so that scamp measures it" in caplog.text


def test_an_mb_that_is_not_as_bound_still_goes_to_scautoloc():
    [mb] = measured(LONE, "mb", keys={"amplitudes.mb.signalEnd": "tt(S)"})
    assert unit_of(mb) == "nm (not as bound)" and mb.value == measured(LONE, "mb")[0].value


def test_bindings_that_say_what_we_do_anyway_are_no_news():
    keys = {
        "amplitudes.MLv.signalEnd": "min(R / 3 + 30, 150)",
        "amplitudes.MLv.measureType": "AbsMax",
        "amplitudes.ML.preFilter": "BW(3,1,5)",
        "amplitudes.mb.maxDist": "90",
    }
    assert amplitude_rules(("mb", "MLv", "mB"), keys) == amplitude_rules(("mb", "MLv"), {})


def test_a_stations_keys_come_from_where_seiscomp_takes_them():
    texts = {
        "amplitudes.WoodAnderson.gain": "2800",
        "amplitudes.mb.minSNR": "9",
        "module.trunk.XX.ONE.amplitudes.MLv.minSNR": "3",
    }
    configuration = SCPHASEPICK.configure({key: Value(text, "global.cfg", True) for key, text in texts.items()})
    binding = Binding(("XX", "ONE"), {"amplitudes.MLv.minSNR": Value("2", "a binding")})
    assert configuration.amplitude_keys(binding) == {
        "amplitudes.WoodAnderson.gain": "2800",
        "amplitudes.MLv.minSNR": "3",
    }


def test_ml_is_the_mean_of_the_horizontals_and_mlc_the_larger():
    times_s = np.arange(len(LONE)) / 100
    wave = 1e-5 * 2 * np.pi * 3 * GAIN * np.sin(6 * np.pi * times_s) * np.exp(-(((times_s - 60) / 2) ** 2))
    processor = helpers.processor_for([synthetic.sensor_at(SENSOR, Site(0, 0))], {"amplitudes": "ML,MLc"})
    products = feed(processor, records_of(LONE + np.outer(wave, (0, 1, 0.5))))
    drawn_mm = 1e-2 * wood_anderson().magnification(3.0)
    [ml], [mlc] = of_type(products, "ML"), of_type(products, "MLc")
    assert (ml.value, mlc.value) == pytest.approx((0.75 * drawn_mm, drawn_mm), rel=0.02)
    assert (ml.stream.channel, mlc.stream.channel) == ("HH", "HHN")


def through_geophone(samples, corner_hz):
    """The counts, and the response with its gain at 15 Hz."""
    response = Response(tuple(2 * np.pi * corner_hz * np.roots([1, 2**0.5, 1])), (0j, 0j), 15.0)
    shape = response_at(response, np.fft.rfftfreq(2 * len(samples), 0.01))[:, None]
    return np.fft.irfft(np.fft.rfft(samples, 2 * len(samples), axis=0) * shape, axis=0)[: len(samples)], response


@pytest.mark.parametrize("kind", ["MLv", "MLc", "mb"])
@pytest.mark.parametrize("corner_hz", [1.0, 4.5])
def test_a_geophone_gives_what_a_broadband_sensor_does(kind, corner_hz):
    ground = motion([Quake(50.0, 54.0, size=3000.0, frequency_hz=3.0)], 215.0)
    counts, response = through_geophone(ground, corner_hz)
    [true], [found] = measured(ground, kind), measured(counts, kind, ground_response=response)
    assert abs(math.log10(found.value / true.value)) < 0.07
    off = measured(counts, kind, ground_response=response, keys={"amplitudes.enableResponses": "false"})
    assert [each.value for each in off] == [each.value for each in measured(counts, kind)]


@pytest.mark.parametrize("hertz", [0.15, 0.3, 0.6])
def test_a_small_event_under_the_microseism_is_measured_on_its_signal(hertz):
    quiet = motion([Quake(50.0, 54.0, size=150.0, frequency_hz=12.0)], 215.0)
    [true] = measured(quiet, "MLv")
    velocity = 10 * true.value / 2e3 / wood_anderson().magnification(hertz) * 2 * np.pi * hertz * GAIN
    noisy = quiet + velocity * np.sin(2 * np.pi * hertz * np.arange(len(quiet)) / 100)[:, None]
    [found] = measured(noisy, "MLv")
    assert abs(math.log10(found.value / true.value)) < 0.15 and found.filter.startswith("BW_HP") and not found.bound
    [as_bound] = measured(noisy, "MLv", keys={"amplitudes.MLv.preFilter": ""})
    assert unit_of(as_bound) == "mm (upper bound)"


def test_no_filter_reaches_into_a_signals_own_frequencies():
    [found] = measured(motion([Quake(50.0, 58.0, size=20.0, frequency_hz=6.0, stretch=5.0)], 215.0), "MLv")
    assert found.filter in ("", "BW_HP(4,0.5)") and not found.bound  # its S is at 0.7 Hz


@pytest.mark.parametrize(
    ("samples", "epoch", "cause"),
    [
        (np.rint(LONE), {"gain": 1.0}, "too small for its records"),
        (LONE, {"gain": 1.0}, "too small for its records"),
        (np.rint(LONE), {"gain": 1500.0}, "too small for its records"),
        (np.rint(LONE), {"unit": "NM/S"}, "too large for any sensor"),
        (LONE / GAIN, {}, "seem to have had the response removed"),
        (LONE, {"gain_fault": "a gain that ends in volts"}, "ends in volts"),
    ],
)
def test_a_gain_that_cannot_suit_the_records_gives_none_and_why(samples, epoch, cause, caplog):
    products = feed(processor := picker(**epoch), records_of(samples))
    assert picks_in(products) and not any(of_type(products, kind) for kind in ("MLv", "MLc", "mb"))
    assert cause in processor.sensor_counters[SENSOR].uncalibrated and cause in caplog.text


def test_records_in_ground_units_with_a_gain_of_one_give_the_true_value():
    assert measured(LONE / GAIN, "MLv", gain=1.0)[0].value == pytest.approx(measured(LONE, "MLv")[0].value, rel=1e-3)


@pytest.mark.parametrize("share", [0.92, 1.0, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_clean_record_that_peaks_near_24_bits_is_not_clipped(share, seed):
    samples = motion([SMALL], 215.0, seed=seed)
    products = feed(picker(), records_of(np.rint(samples * share * 2**23 / np.abs(samples).max(axis=0))))
    assert [of_type(products, kind)[0].bound for kind in ("MLv", "MLc", "mb")] == [None] * 3


@pytest.mark.parametrize("limit", [2**23, 300_000])
def test_a_seismometer_that_saturates_softly_is_clipped_at_any_level(limit):
    shaking = motion([Quake(50.0, 54.0, size=300_000.0)], 215.0)
    samples = np.rint(limit * np.tanh(100 * shaking / np.abs(shaking).max()) + 20 * np.sin(np.arange(21_500))[:, None])
    assert measured(samples, "MLc")[0].bound == AmplitudeBound.CLIPPED


def test_live_a_clipped_amplitude_is_replaced_by_the_accelerometers():
    strong = synthetic.sensor_at(SENSOR._replace(location="10", channel="HN"), Site(0, 0))
    strong = replace(strong, epochs=tuple(replace(each, gain=GAIN / 100, unit="m/s**2") for each in strong.epochs))
    configuration = SCPHASEPICK.configure({})
    job = Assignment(synthetic.sensor_at(SENSOR, Site(0, 0)), configuration.defaults, accelerometer=strong)
    processor = SCPHASEPICK.processor(Setup("scphasepick", configuration.module, [job], live=True))
    clipped = of_type(feed(processor, cut(records_of(np.clip(np.rint(LONE), -2000, 2000)), 500), flush=False), "MLv")[
        -1
    ]
    [request] = processor.take_requests()
    answer = processor.add_archived(request, records_of(np.gradient(LONE, axis=0), sensor=strong.id))
    [found] = of_type(answer, "MLv")
    assert clipped.bound == AmplitudeBound.CLIPPED and (found.id, found.bound) == (clipped.id, None)
    assert found.value == pytest.approx(measured(LONE, "MLv")[0].value, rel=0.06)
    assert found.stream == clipped.stream and comments_of(found) == (("measuredOn", "XX.ONE.10.HNZ"),)

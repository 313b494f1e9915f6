import io
import struct

import numpy as np
import pytest
import soundfile
from lxml import etree
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from scmodules.errors import SettingError
from scmodules.formats import xml
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.formats.waveforms.sound import Sound
from scmodules.hosts import launch
from scmodules.model import Record, StreamID
from scmodules.synthetic import START_NS
from scmodules.times import SECOND

STREAM = StreamID("XX", "SEA", "", "HDH")
SAMPLES = np.random.default_rng(0).integers(-3000, 3000, 20_000).astype("<i2")


def encoded(samples, kind="WAV"):
    soundfile.write(out := io.BytesIO(), samples, 1000, format=kind)
    return out.getvalue()


def harp(starts_s, samples):
    """Equal spans of the samples, which start so many seconds after noon."""
    plain, size = encoded(samples), samples.nbytes // len(starts_s)
    offset = 44 + 8 + 56 + 32 * len(starts_s)
    body = struct.pack("<36xH18x", len(starts_s)) + b"".join(
        struct.pack("<6BH2I16x", 24, 3, 1, 12, *divmod(start_s, 60), 0, offset + number * size, size)
        for number, start_s in enumerate(starts_s)
    )
    return plain[:36] + b"harp" + struct.pack("<I", len(body)) + body + plain[36:]


def heard(source, start_ns=None):
    """The samples, and the second at which each run of them starts."""
    sound = Sound([str(source)], start_ns, STREAM)
    records = [e for at in sound.slices(STREAM.sensor) for e in sound.read(STREAM.sensor, at, at + sound.slice_ns)]
    ends_ns = {record.end_ns for record in records}
    starts_s = [(record.start_ns - START_NS) / SECOND for record in records if record.start_ns not in ends_ns]
    return np.concatenate([record.samples for record in records]) / 256, starts_s


@pytest.mark.parametrize("name", ["20240301_12{}.wav", "5122.24030112{}.wav", "a 2024-03-01T12{}Z.WAV"])
def test_a_folder_of_files_named_by_time(tmp_path, name):
    for clock, part in (("0000", SAMPLES[:7400]), ("0007", SAMPLES[7400:9000]), ("1000", SAMPLES[9000:])):
        (tmp_path / name.format(clock)).write_bytes(encoded(part))
    (tmp_path / "log.txt").write_text("deployed")
    samples, starts_s = heard(tmp_path)
    assert np.array_equal(samples, SAMPLES) and starts_s == [0, 600]
    assert heard(tmp_path, START_NS + 5 * SECOND)[1] == [5, 605]
    (tmp_path / "more.wav").write_bytes(encoded(SAMPLES))
    with pytest.raises(SettingError, match=r"more\.wav: a sound file holds no time"):
        heard(tmp_path, START_NS)


def test_a_harps_duty_cycle(tmp_path):
    (tmp_path / "a.x.wav").write_bytes(harp([0, 5, 600, 605], SAMPLES))
    samples, starts_s = heard(tmp_path / "a.x.wav")
    assert np.array_equal(samples, SAMPLES) and starts_s == [0, 600]


@pytest.mark.parametrize("stated", [0, 4000, 2**32 - 1])
def test_a_wav_header_left_unfinished(tmp_path, stated):
    content = bytearray(encoded(SAMPLES))
    content[4:8], content[40:44] = struct.pack("<I", 36), struct.pack("<I", stated)
    (tmp_path / "a.wav").write_bytes(content)
    assert np.array_equal(heard(tmp_path / "a.wav", START_NS)[0], SAMPLES)


def test_a_flac_header_left_unfinished(tmp_path):
    content = bytearray(encoded(SAMPLES, "FLAC"))
    content[22:26] = bytes(4)
    (tmp_path / "a.flac").write_bytes(content)
    samples = heard(tmp_path / "a.flac", START_NS)[0]
    assert len(samples) >= len(SAMPLES) - 1 and np.array_equal(samples, SAMPLES[: len(samples)])


@pytest.mark.parametrize("given", ["table", "bare table", "inventory"])
def test_levels_are_right_where_the_sensitivity_varies(tmp_path, capfdbinary, given):
    """A pulse at 70 Hz, on a hydrophone that is 12 dB less sensitive there than at its nominal 10 kHz."""
    times_s, corner_hz = np.arange(40_000) / 1000, 270.0
    pascals = 5 * np.exp(-(((times_s - 30) / 0.05) ** 2)) * np.sin(2 * np.pi * 70 * times_s)
    hertz = np.fft.rfftfreq(len(times_s), 1e-3)
    recorded = np.fft.irfft(np.fft.rfft(pascals) * 1j * hertz / (1j * hertz + corner_hz)) * 10 ** (-30 / 20)
    recorded += np.random.default_rng(0).normal(0, 3e-5, len(times_s))
    if given == "inventory":
        write_records(tmp_path / "a", [Record(STREAM, START_NS, 1000.0, recorded)])
        response = Response.from_paz([0j], [-2 * np.pi * corner_hz + 0j], 1.0, 1e4, "M/S", "COUNTS", 1e4)
        response.instrument_sensitivity.value, response.instrument_sensitivity.input_units = 10 ** (-30 / 20), "Pa"
        station = Station("SEA", 1, 2, 0, [Channel("HDH", "", 1, 2, 0, 0, response=response)])
        Inventory([Network("XX", [station])]).write(str(tmp_path / "inventory"), "STATIONXML")
        words = "-I", tmp_path / "a", "--inventory-db", tmp_path / "inventory"
    else:
        soundfile.write(tmp_path / "20240301_120000.wav", recorded, 1000, "PCM_24")
        rows = [
            f"{hz};{-150 + 20 * np.log10(hz / np.hypot(hz, corner_hz)):.2f}" for hz in (5, 20, 50, 100, 200, 10_000)
        ]
        title = ["Frequency (Hz);Sensitivity (dB)"] * (given == "table")
        (tmp_path / "table").write_text("\n".join(title + rows).replace(".", ","))
        words = "-I", tmp_path / "20240301_120000.wav", "--sensitivity", tmp_path / "table"
    assert launch.main("scimpulse", ["scimpulse", "--ep", *map(str, words)]) == 0
    amplitudes = etree.fromstring(capfdbinary.readouterr().out).findall(".//{*}amplitude[{*}type='SEL']")
    true_db = 10 * np.log10(0.9 * (pascals**2).sum() / 1000 / 1e-12)
    assert [xml.number(each, "amplitude/value") for each in amplitudes] == [pytest.approx(true_db, abs=0.2)]

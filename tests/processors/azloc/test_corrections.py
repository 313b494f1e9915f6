"""Station corrections, from a catalogue to the origins; and the choice between mirror solutions."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.location import holds
from scmodules.errors import InputError
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.stored.corrections import read_corrections, write_corrections
from scmodules.hosts import launch
from scmodules.hosts.files.driver import deliver
from scmodules.methods.location.corrections import Corrections, StationCorrection
from scmodules.model import Authorship, Estimate
from scmodules.modules import SCAZLOC
from scmodules.processors.base import Setup
from scmodules.settings.azloc import AzLocModule
from scmodules.synthetic import VP_KM_S, VS_KM_S
from scmodules.times import to_ns
from scmodules.tools.demo import write_stationxml
from scmodules.tools.main import main
from tests.helpers import origin_xml, scml, write_picks
from tests.processors.azloc.test_azloc import EXACT, locate, miss_km, network, picks_of, place, source

SENSORS = network(((0, 0), (20, 4), (7, 22)))
DELAYS_S = {("S1", "P"): 0.3, ("S1", "S"): 1.1, ("S2", "P"): -0.2, ("S2", "S"): -0.25}
TYPED = "station,p_delay_s,s_delay_s\nS1,0.3,1.1\nS2,-0.2,-0.25\n"


def as_measured(origin, rng=None, turn_deg=0.0):
    """With the delays, and with the directions at S0 turned."""
    picks = []
    for pick in picks_of(origin, SENSORS, rng=rng):
        if pick.backazimuth_deg and pick.stream.station == "S0":
            pick = replace(pick, backazimuth_deg=Estimate((pick.backazimuth_deg.value + turn_deg) % 360, 6.0))
        picks.append(replace(pick, time_ns=pick.time_ns + to_ns(DELAYS_S.get((pick.stream.station, pick.phase), 0))))
    return picks


def located(picks, path="", **settings):
    own = AzLocModule(
        velocity_model="halfspace", vp_km_s=VP_KM_S, corrections=str(path), **({"vp_vs": VP_KM_S / VS_KM_S} | settings)
    )
    jobs = SCAZLOC.assignments({each.id: each.epochs for each in SENSORS}, own)
    return deliver(SCAZLOC.processor(Setup("scazloc", own, jobs)), picks)


@pytest.mark.parametrize(
    "text",
    [
        TYPED,
        "Station corrections 2024\nNet;Sta;P delay (s);S delay (s)\nXX;S1;0,3;1,1\nXX;S2;-0,2;-0,25\nXX;S0;;\n",
        "\ufeffSTATION  P_DELAY  S_DELAY\r\nXX.S1  +0.3  1.1\r\n# on granite\r\ns2  -0.2  -0.25\r\n",
    ],
)
def test_typed_delays_give_the_exact_source(tmp_path, text):
    (tmp_path / "own.csv").write_text(text, encoding="utf-8")
    true = source(30, -10)
    [plain], [corrected] = located(as_measured(true)), located(as_measured(true), tmp_path / "own.csv")
    assert miss_km(plain, true) > 1 and miss_km(corrected, true) < 0.01
    assert abs(corrected.time_ns - true.time_ns) < 2e6 and all(
        abs(each.residual_s) < 0.003 for each in corrected.arrivals
    )


def test_the_files_vp_vs_and_biases_are_used_and_scpolars_own_correction_is_not_added(tmp_path):
    own = Corrections({("XX", "S0"): StationCorrection(0, 0, 0.1, (40.0,) * 8)}, VP_KM_S / VS_KM_S)
    write_corrections(tmp_path / "own.csv", own)
    assert read_corrections(tmp_path / "own.csv").stations == own.stations
    true = source(-15, 3)
    p, s = as_measured(true, turn_deg=40)[:2]
    righted = replace(picks_of(true, SENSORS)[0], raw_backazimuth_deg=p.backazimuth_deg.value)
    for first in (p, righted):
        [origin] = located([first, s], tmp_path / "own.csv", vp_vs=2.0)
        assert miss_km(origin, true) < 0.05


def test_any_measured_direction_is_taken_back_to_the_true_one():
    rng = np.random.default_rng(0)
    for _ in range(50):
        biases_deg = rng.uniform(-180, 180) + rng.uniform(-15, 15, 8)
        side, own = rng.integers(8), StationCorrection(biases_deg=tuple((biases_deg + 180) % 360 - 180))
        assert abs((own.true_backazimuth_deg(45 * side + biases_deg[side]) - 45 * side + 180) % 360 - 180) < 0.01


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# scmodules station corrections, format 2\n" + TYPED, "format 2 is newer"),
        ("station,elevation\nS1,3\n", "no table of corrections"),
        ("", "no table of corrections"),
        ("station,p_delay_s\nS1,soon\n", "line 2: p_delay_s is 'soon'"),
        ("station,p_delay_s\nS1,300\n", "from -30 to 30"),
        (TYPED + "S1,0.4,1.1\n", "S1 has two rows"),
        ("station,vp_vs\nS1,1.7\nS2,1.8\n", "vp_vs has 2 values"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(InputError, match=f"own.csv.*{message}"):
        located([], tmp_path / "own.csv")


def test_an_unknown_station_and_another_velocity_model_are_named(tmp_path, caplog):
    write_corrections(tmp_path / "own.csv", Corrections({("XX", "GONE"): StationCorrection(0.1)}, None, "iasp91"))
    with caplog.at_level(logging.WARNING):
        located([], tmp_path / "own.csv")
    assert "XX.GONE" in caplog.text and "learnt with the velocity model iasp91, not halfspace" in caplog.text


def write_catalog(path, count):
    rng, picks, origins = np.random.default_rng(0), [], ""
    for number in range(count):
        true = source(*rng.uniform(-25, 45, 2), time_s=100.0 * number)
        picks += (own := as_measured(true, rng, turn_deg=25))
        arrivals = (f"<arrival><pickID>{each.id}</pickID><phase>{each.phase}</phase></arrival>" for each in own)
        origins += origin_xml(true, "".join(arrivals))
    path.write_text(scml(origins))
    document = Document.from_file(str(path))
    document.add(picks, Authorship("a test"))
    path.write_bytes(document.to_bytes())


def test_the_command_learns_them_and_scazloc_reads_its_file(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_stationxml(tmp_path / "stations.xml", SENSORS)
    model = "velocity.model=halfspace", f"velocity.vp={VP_KM_S}", "velocity.vpvs=1.9"
    words = ["corrections", "all.xml", "--inventory", "stations.xml", "--out", "own.csv"]
    write_catalog(tmp_path / "all.xml", 3)
    assert main(words) == 1 and "too few data" in capsys.readouterr().err and not (tmp_path / "own.csv").exists()
    write_catalog(tmp_path / "all.xml", 60)
    assert main(words + [f"--scazloc.{each}" for each in model]) == 0
    out, learnt = capsys.readouterr().out, read_corrections(tmp_path / "own.csv")
    assert "tried on 30 later events" in out and "To use them" in out
    assert learnt.vp_vs == pytest.approx(VP_KM_S / VS_KM_S, abs=0.03)
    assert learnt.stations["XX", "S1"].p_delay_s == pytest.approx(0.3, abs=0.02)
    assert learnt.stations["XX", "S1"].s_delay_s == pytest.approx(1.1, abs=0.15)
    assert learnt.stations["XX", "S0"].biases_deg == pytest.approx((25,) * 8, abs=5)

    true = source(30, -10)
    words = ["scazloc", "--ep", write_picks(tmp_path / "picks.xml", as_measured(true, turn_deg=25))]
    words += ["--inventory-db", "stations.xml", "--corrections=own.csv", *(f"--{each}" for each in model)]
    assert launch.main("scazloc", words) == 0
    (tmp_path / "out.xml").write_text(capsys.readouterr().out)
    assert miss_km(Document.from_file("out.xml").origins()[0], true) < 0.5


class TestMirror:
    """The last event is heard at two stations on the x axis, and so fits (10, 25) and (10, -25)."""

    SENSORS = network(((0, 0), (20, 0), (5, 50), (12, -45)))
    SETTINGS = EXACT | {"velocity.siteError": 0.25}

    def last(self, earlier, start_s=0.0):
        picks = [
            pick
            for number, north_km in enumerate(earlier)
            for pick in picks_of(source(10, north_km, time_s=100.0 * number), self.SENSORS)
        ]
        true = source(10, 25, time_s=start_s + 2000)
        origins = locate(picks + picks_of(true, self.SENSORS[:2], directions=False), self.SENSORS, self.SETTINGS)
        return true, origins[len(earlier) :]

    def test_a_sequence_decides(self):
        true, [origin] = self.last([24, 25, 26, 25, 24, 26])
        assert miss_km(origin, true) < 0.1 and origin.error_km < 25 and origin.probability >= 0.9

    def test_one_event_leaves_it_doubtful(self):
        true, [origin] = self.last([25])
        assert miss_km(origin, true) < 0.1 and origin.probability < 0.9

    @pytest.mark.parametrize(
        ("earlier", "start_s"),
        [([], 0), ([25] * 6 + [-25] * 2, 0), ([5] * 6, 0), ([25] * 6, 3600)],
        ids=["none", "on both sides", "elsewhere", "too long ago"],
    )
    def test_nothing_else_does(self, earlier, start_s):
        _, [origin] = self.last(earlier, start_s)
        assert holds(origin, *place(10, 25)) and holds(origin, *place(10, -25))

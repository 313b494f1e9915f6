"""A setting is obeyed, or a message names its key."""

import pytest

from scmodules.errors import SettingError
from scmodules.hosts import launch
from scmodules.hosts.files.sources import with_overrides
from scmodules.modules import MODULES
from scmodules.settings.configuration import Binding, Value


def configured(module, *words, values=None):
    return MODULES[module].configure(with_overrides(values or {}, words))


@pytest.mark.parametrize(("word", "model"), [("--velocity.vp=4", "halfspace"), ("--velocity.layers=0:4:2", "layered")])
def test_velocities_choose_their_model_unless_the_operator_has(word, model, caplog):
    shipped = {"velocity.model": Value("iasp91", "line 9", file="/opt/seiscomp/etc/defaults/scazloc.cfg")}
    assert configured("scazloc", word).module.velocity_model == model
    assert configured("scazloc", word, values=shipped).module.velocity_model == model
    assert configured("scazloc", word, "--velocity.model=iasp91").module.velocity_model == "iasp91"
    assert "has no effect, since velocity.model is iasp91" in caplog.text


@pytest.mark.parametrize("word", ["--velocity.vp=6.0", "--velocity.vpvs=1.73"])
def test_so_does_a_velocity_that_equals_the_usual_one(word):
    assert configured("scazloc", word).module.velocity_text == "halfspace 6:1.73"
    assert configured("scazloc", word, word.partition("=")[0] + "=auto").module.velocity_text == "iasp91"


def test_a_value_means_what_it_says_and_auto_follows_its_rule():
    def station(*words):
        return configured("scphasepick", *words).defaults

    assert station("--minScore=0.8").least_lone_s_score == 0.8
    assert station("--minScore=0.8", "--loneS.minScore=0.6").least_lone_s_score == 0.6
    assert station().looks_back and not station("--maxDelay=2").looks_back
    assert station("--maxDelay=2", "--loneS.weakP=true").looks_back and not station("--loneS.weakP=false").looks_back
    assert not configured("scpolar").module.has_auxiliary_group(["L1PICK"])
    assert configured("scpolar", "--connection.auxiliaryGroup=AUXPICK").module.has_auxiliary_group(["L1PICK"])


@pytest.mark.parametrize(("text", "cause"), [("fast", "valid number, or auto"), ("16", "less than or equal to 15")])
def test_a_parameter_that_takes_auto_is_still_checked(text, cause):
    with pytest.raises(SettingError, match=f"velocity.vp = '{text}'.*{cause}"):
        configured("scazloc", f"--velocity.vp={text}")


@pytest.mark.parametrize(
    ("module", "words", "line"),
    [
        ("scphasepick", ["--threshold.factor=3"], "threshold.factor has no effect, since detector is scorer"),
        ("scphasepick", ["--detector=threshold", "--minScore=0.9"],
         "minScore has no effect, since detector is threshold"),
        ("scphasepick", ["--scales="], "scales is empty, so nothing is picked"),
        ("scpolar", ["--search.enable=false", "--search.minScore=1"],
         "search.minScore has no effect, since search.enable is false"),
        ("scimpulse", ["--limits.minT90=20"], "limits.minT90 is above limits.maxT90, so no impulse passes"),
        ("scazloc", ["--metrics.address=::"], "metrics.address has no effect, since metrics.port is 0"),
    ],
)  # fmt: skip
def test_one_that_has_no_effect_is_named(module, words, line):
    assert configured(module, *words).idle == [line] and not configured(module).idle


def test_so_is_a_slip_or_a_modules_key_in_a_binding():
    configuration = configured("scpolar", "--module.trunk.XX.A.s.minscore=1", "--module.trunk.XX.B.s.minScore=1")
    keys = "buffer", "detecStream", "picker.AIC.filter", "amplitudes.mb.minSNR"
    configuration.for_station(Binding(("XX", "A"), dict.fromkeys(keys, Value("1", ""))))
    assert [line.split()[:3] for line in configuration.idle] == [
        ["buffer", "has", "no"],
        ["unknown", "key", "s.minscore"],
    ]


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("--authors=Duty Analyst", "since authors = Duty Analyst"),
        ("--publish.minStations=9", "see publish.minStations"),
    ],
)
def test_one_that_filters_everything_out_is_named(results, network, capfd, word, said):
    words = "--ep", results / "picks.csv", "--inventory-db", network / "stations.xml", word
    assert launch.main("scazloc", ["scazloc", *map(str, words)]) == 0 and said in capfd.readouterr().err

import json
import re

import numpy as np
import pytest
from scipy.special import softmax

from scmodules.errors import InputError
from scmodules.fitting import descent, forward_pass, recordings
from scmodules.fitting.boosting import BoostingParameters, Examples, fit_forest
from scmodules.fitting.calibration import fit_odds
from scmodules.fitting.clips import Clip
from scmodules.fitting.looks import looks_at
from scmodules.fitting.recordings import Label
from scmodules.fitting.trial import Tried
from scmodules.fitting.verdict import verdict
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.stored.models import SHIPPED, read_model, shipped_model, write_model
from scmodules.formats.waveforms.miniseed import write_records
from scmodules.hosts import launch
from scmodules.methods.onsets import network, network_inputs
from scmodules.methods.onsets.odds import Odds, Signs, with_odds
from scmodules.model import Pick
from scmodules.review.evaluation.matching import Pair
from scmodules.synthetic import START_NS, Quake
from scmodules.times import to_ns
from scmodules.tools import train
from scmodules.tools.main import main
from tests.helpers import SENSOR, motion, records_of, seconds, write_picks


@pytest.fixture(scope="module")
def lightgbm():
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        pytest.skip(f"LightGBM does not load: {error}")
    return lightgbm


@pytest.fixture(scope="module")
def forest(lightgbm):
    """The class is set by the sign of one figure, unless another is missing."""
    features = np.random.default_rng(0).normal(size=(4000, 3))
    features[::4, 1] = np.nan
    answers = np.where(np.isnan(features[:, 1]), 2, features[:, 0] > 0)
    names = ("sign: a", "gap: b", "idle: c"), ("low", "high", "missing")
    return fit_forest(*names, BoostingParameters(150, 4, 0.3), Examples(features, answers, np.ones(4000)))


ROWS = np.array([[-1.0, 0, 0], [1.0, 0, 0], [1.0, np.nan, 0]])


def test_a_forest_learns_and_explains(forest):
    assert forest.probabilities(ROWS) == pytest.approx(np.eye(3), abs=0.05)
    assert forest.reasons(ROWS[1], 1)[0][0] == "sign" and forest.reasons(ROWS[2], 2)[0][0] == "gap"


def test_new_trees_mend_a_forest_and_leave_the_rest_of_it(forest):
    features = np.random.default_rng(1).normal(size=(4000, 3))
    examples = Examples(features, (features[:, 0] > 0.5).astype(int), np.ones(4000))
    mended = fit_forest(forest.inputs, forest.classes, BoostingParameters(60, 4, 0.3), examples, forest)
    assert mended.probabilities(np.array([[0.25, 0, 0], [1.0, 0, 0], [-1.0, 0, 0]])).argmax(axis=1).tolist() == [
        0,
        1,
        0,
    ]


def test_a_model_survives_its_file(tmp_path):
    write_model(tmp_path / "model.json", shipped_model(), "a test")
    for name, forest in read_model(tmp_path / "model.json").forests.items():
        rows = np.random.default_rng(0).normal(size=(20, len(forest.inputs)))
        assert np.array_equal(forest.probabilities(rows), shipped_model()[name].probabilities(rows))
    for name, matrix in read_model(tmp_path / "model.json").network.weights.items():
        assert np.array_equal(matrix, shipped_model().network.weights[name])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: content.update(version=99), "newer than this release"),
        (lambda content: content["forests"]["P scorer"]["skip"].__setitem__(0, 10**6), "damaged"),
        (lambda content: content["forests"]["bearing"]["input"].__setitem__(0, 3), "damaged"),
        (lambda content: content["forests"]["S timer"]["score"].pop(), "damaged"),
        (lambda content: content["forests"]["S scorer"]["inputs"].append("more"), "other inputs"),
        (lambda content: content["forests"].pop("P screen"), "damaged"),
        (lambda content: content.clear(), "damaged"),
        (lambda content: content.update(version=0), "damaged"),
        (lambda content: content["odds"].update(unresolved=-1), "its odds"),
        (lambda content: content.pop("network"), "damaged"),
        (lambda content: content["network"]["class"].pop(), "its net"),
        (lambda content: content["network"]["onset"][0].__setitem__(0, float("nan")), "its net"),
    ],
)
def test_a_bad_model_file_is_refused(tmp_path, spoil, message):
    content = json.loads(SHIPPED.read_text())
    spoil(content)
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"model.json: .*{message}"):
        read_model(tmp_path / "model.json")


def test_train_learns_analysts_who_pick_late_and_a_binding_selects_the_model(lightgbm, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(train, "ADAPTING_COPIES", 2)
    for module in (train, recordings):
        monkeypatch.setattr(module, "FOLDS", 3)
    records, labels = [], []
    for number in range(20):
        sensor = SENSOR._replace(station=f"S{number}")
        quakes = [Quake(12 + 22 * k + 0.1 * number, 15 + 22 * k + 0.2 * number, 20.0 * number) for k in range(3)]
        records += records_of(motion(quakes, 75, seed=number), sensor=sensor)
        onsets = [(phase, time_s) for quake in quakes for phase, time_s in (("P", quake.p_s + 0.16), ("S", quake.s_s))]
        labels += [Pick(f"{number}/{s}", sensor, START_NS + to_ns(s), phase) for phase, s in onsets]
    write_records(tmp_path / "records.mseed", records)
    for name, own in (("all.xml", labels), ("few.xml", labels[:30])):
        write_picks(tmp_path / name, own)

    assert main(["train", "records.mseed", "--catalog", "few.xml", "--out", "ours.json"]) == 1
    assert "too few data: 15" in capsys.readouterr().err and not (tmp_path / "ours.json").exists()
    assert main(["train", "records.mseed", "--catalog", "all.xml", "--out", "ours.json", "--jobs", "1"]) == 0
    out, err = capsys.readouterr()
    assert re.search(r"fitting models: 1 of \d, about \d+ (s|min) left", err)
    assert "on stations that your model had not seen" in out and "Yours is better" in out and "data are few" in out

    words = ["scphasepick", "--ep", "-I", "records.mseed", "--module.trunk.XX.S0.model=ours.json"]
    assert launch.main("scphasepick", words) == 0
    (tmp_path / "picks.xml").write_text(capsys.readouterr().out)
    first = {pick.stream.station: pick for pick in reversed(Document.from_file("picks.xml").picks())}
    assert seconds([first["S0"], first["S1"]]) == pytest.approx([12.16, 12.1], abs=0.04)


def test_another_pickers_labels_weigh_less_and_yield_to_the_analysts(tmp_path):
    other = SENSOR._replace(station="TWO")
    write_records(tmp_path / "records.mseed", [*records_of(motion()), *records_of(motion(), sensor=other)])
    reviewed = write_picks(tmp_path / "reviewed.xml", [Pick("a", SENSOR, START_NS + to_ns(20), "P")])
    theirs = [
        Pick(f"{sensor}/{time_s}", sensor, START_NS + to_ns(time_s), phase, score=score)
        for sensor in (SENSOR, other)
        for phase, time_s, score in (("P", 20.1, 0.9), ("S", 23, 0.8), ("P", 40, 0.3))
    ]
    ours, model_labelled = train.labelled(
        [reviewed], [str(tmp_path / "records.mseed")], None, [write_picks(tmp_path / "theirs.xml", theirs)]
    )
    assert (ours.sensor.id, ours.is_reviewed, len(ours.labels)) == (SENSOR, True, 1)
    assert model_labelled.sensor.id == other and model_labelled.weight < 1 and not model_labelled.is_reviewed
    p, s, doubtful = model_labelled.labels
    assert (p.phase, s.phase, doubtful.phase) == ("P", "S", "?") and p.event == s.event


def test_the_nets_gradients_are_the_slopes_of_its_results():
    rng = np.random.default_rng(0)
    weights, inputs = descent.fresh_weights(rng), forward_pass.inputs_of(rng.normal(size=(2, network_inputs.LENGTH, 3)))
    seen = {}
    directions = [
        rng.normal(size=each.shape).astype(np.float32) for each in forward_pass.forward(weights, inputs, seen)
    ]
    for name, slopes in descent.gradients(weights, seen, *directions).items():
        step = 1e-3 * slopes / np.linalg.norm(slopes)
        up, down = (
            sum(map(np.vdot, forward_pass.forward({**weights, name: weights[name] + side * step}, inputs), directions))
            for side in (1, -1)
        )
        assert (up - down) / 2 == pytest.approx(np.vdot(slopes, step), rel=0.05), name


def test_the_net_that_picks_is_the_net_that_is_fitted():
    rng = np.random.default_rng(0)
    weights, samples = descent.fresh_weights(rng), np.abs(motion()) * [1.0, 1.0, 0.0]  # which needs no turning
    for name in ("class", "onset"):
        weights[name] = rng.normal(0, 0.1, weights[name].shape).astype(np.float32)
    window = network_inputs.window_of(samples, 100.0, 2000)
    classes, onsets = forward_pass.forward(weights, forward_pass.inputs_of(window[None]))
    reading = network.Network(weights).read(samples, 100.0, 2000)
    assert reading.chances == pytest.approx(softmax(classes[0]), abs=1e-4)
    for column, wave in enumerate("PS"):
        np.testing.assert_allclose(reading.logits(wave), onsets[0, network._MIDDLE, column], atol=1e-3)


def test_no_tree_asks_where_the_record_began():
    forest = shipped_model()["P scorer"]
    assert forest.inputs.index("sensor: seconds before") not in forest.links[:, 0]


def tried(p_found, s_found, s_picks=()):
    """Of 400 recordings, each with a P and an S label, those shares have a pick."""
    p, s = Pick("", SENSOR, 0, "P"), Pick("", SENSOR, 10**10, "S")
    return [
        Tried([Pair(p, p if k < 400 * p_found else None), Pair(s, s if k < 400 * s_found else None)], list(s_picks))
        for k in range(400)
    ]


@pytest.mark.parametrize(
    ("theirs", "words"),
    [((0.5, 0.5), "no better than"), ((0.6, 0.5), "Yours is better"), ((0.95, 0.4), "Yours is worse for S")],
)
def test_the_verdict_covers_both_phases(theirs, words, tmp_path):
    assert words in verdict(tried(*theirs), tried(0.5, 0.5), "stations", tmp_path)[-1]


def test_with_no_s_labels_a_model_must_keep_the_shipped_models_s(tmp_path):
    s = Pick("", SENSOR, 10**10, "S")
    deaf, shipped = (
        [each._replace(pairs=each.pairs[:1]) for each in own] for own in (tried(0.9, 0), tried(0.5, 0, [s]))
    )
    lines = verdict(deaf, shipped, "stations", tmp_path)
    assert "makes 0 of the shipped model's 400" in lines[-2] and "worse for S" in lines[-1]


def test_an_s_that_nobody_read_is_not_taught_as_noise():
    labels = (Label("P", to_ns(20.0), "first"), Label("P", to_ns(62.37), "second"), Label("S", to_ns(66.0), "second"))
    clip = Clip(motion(), 100.0, labels, SENSOR, complete=True)
    _, looks = looks_at(clip, 3.5, first_looks=False)
    by_second = {round(look.peak.frame / 20): look for look in looks}
    assert by_second[23].weight == 0 and (by_second[66].answer, by_second[66].weight) == (1, 1)
    assert [by_second[second].answer for second in (20, 62)] == [0, 0]


def test_the_odds_are_found_again_from_their_own_outcomes():
    rng = np.random.default_rng(0)
    true = Odds(read_by_network=0.5, first_look=1.5, clips_at_once=6.0, unresolved=0.4, sharpness=1.3, before_s=3.0)
    chances, flags = rng.uniform(0.02, 0.98, 20_000), rng.random((20_000, 5)) < (1.0, 0.3, 0.2, 0.2, 0.2)
    scores = [with_odds(true.score(p, Signs(*own[:4])), true.before_s ** own[4]) for p, own in zip(chances, flags)]
    rows = np.column_stack((rng.random(20_000) < scores, np.ones(20_000), np.log(chances / (1 - chances)), flags))
    assert fit_odds(rows, Odds())[:-1] == pytest.approx(true[:-1], rel=0.12)


def test_a_forest_reads_its_inputs_by_name(tmp_path):
    content = json.loads(SHIPPED.read_text())
    stored = content["forests"]["S timer"]
    stored["inputs"].reverse()
    stored["input"] = [len(stored["inputs"]) - 1 - each if each >= 0 else each for each in stored["input"]]
    (tmp_path / "model.json").write_text(json.dumps(content))
    rows = np.random.default_rng(0).normal(size=(20, len(stored["inputs"])))
    read = read_model(tmp_path / "model.json")
    assert np.array_equal(read["S timer"].probabilities(rows), shipped_model()["S timer"].probabilities(rows))

import json

import numpy as np
import pytest

from scmodules.errors import InputError
from scmodules.fitting import p_examples, polar_examples
from scmodules.fitting.boosting import Examples, Recipe, fit_forest
from scmodules.fitting.corpus import fit_model, fold_examples
from scmodules.fitting.recordings import Label, Recording, fold_of
from scmodules.formats.models import read_model, shipped_model, write_model
from scmodules.synthetic import START_NS
from scmodules.times import to_ns
from tests.helpers import QUAKES, SENSOR, motion, records_of, sensors_of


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
    figures = np.random.default_rng(0).normal(size=(4000, 3))
    figures[::4, 1] = np.nan
    answers = np.where(np.isnan(figures[:, 1]), 2, figures[:, 0] > 0)
    recipe = Recipe(("sign: a", "gap: b", "idle: c"), ("low", "high", "missing"), 150, 4, 0.3)
    return fit_forest(recipe, Examples(figures, answers, np.ones(4000)))


def test_a_forest_learns_explains_and_survives_its_file(forest, tmp_path):
    rows = np.array([[-1.0, 0, 0], [1.0, 0, 0], [1.0, np.nan, 0]])
    assert forest.chances(rows) == pytest.approx(np.eye(3), abs=0.05)
    assert forest.reasons(rows[1], 1)[0][0] == "sign" and forest.reasons(rows[2], 2)[0][0] == "gap"
    write_model(tmp_path / "model.json", {"scorer": forest}, "a test")
    assert np.array_equal(read_model(tmp_path / "model.json")["scorer"].chances(rows), forest.chances(rows))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: content.update(version=99), "newer than this release"),
        (lambda content: content["forests"]["scorer"]["skip"].__setitem__(0, 10**6), "damaged"),
        (lambda content: content["forests"]["scorer"]["input"].__setitem__(0, 3), "damaged"),
        (lambda content: content["forests"]["scorer"]["score"].pop(), "damaged"),
        (lambda content: content.clear(), "damaged"),
    ],
)
def test_a_bad_model_file_is_refused(forest, tmp_path, spoil, message):
    path = tmp_path / "model.json"
    write_model(path, {"scorer": forest}, "a test")
    content = json.loads(path.read_text())
    spoil(content)
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"model.json: .*{message}"):
        read_model(path)


@pytest.mark.parametrize(("module", "course"), [("scphasepick", p_examples), ("scpolar", polar_examples)])
def test_the_shipped_models_fit_todays_measurements(module, course):
    for name, recipe in course.RECIPES.items():
        assert (shipped_model(module)[name].inputs, shipped_model(module)[name].classes) == (
            recipe.inputs,
            recipe.classes,
        )


def test_from_labelled_records_to_a_model(lightgbm):
    records = records_of(motion())
    labels = tuple(
        Label(phase, START_NS + to_ns(time_s)) for q in QUAKES for phase, time_s in (("P", q.p_s), ("S", q.s_s))
    )
    labelled, fold = [(Recording(sensors_of(records)[0], records, labels), 150)], fold_of(SENSOR)
    examples = fold_examples(labelled, fold, p_examples.RECIPES, p_examples.examples_of)
    assert not fold_examples(labelled, fold + 1, p_examples.RECIPES, p_examples.examples_of)
    assert 250 < (examples["scorer"].answers == 0).sum() < 350
    chances = fit_model([examples], p_examples.RECIPES)["scorer"].chances(examples["scorer"].figures.astype(float))
    assert (chances.argmax(axis=1) == examples["scorer"].answers).mean() > 0.9

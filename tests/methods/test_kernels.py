"""Each kernel against its NumPy reference."""

import importlib
import pkgutil

import numpy as np
import pytest
from scipy import signal

from scmodules.formats.stored.models import shipped_model
from scmodules.methods import kernels
from scmodules.methods.conditioning import filter_bank as bank
from scmodules.methods.conditioning import filters
from scmodules.methods.kernels import (
    convolution,
    fills,
    filter_bank,
    forest,
    fourier,
    logarithm,
    principal_axis,
    window_means,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(17)


def with_gaps(rng, rows):
    for start in rng.integers(len(rows), size=5):
        rows[start : start + rng.integers(1, 30), rng.integers(rows.shape[1])] = np.nan
    return rows


def test_every_kernel_is_tested_here():
    for module in pkgutil.iter_modules(kernels.__path__):
        if module.name != "vectors":
            assert globals()[module.name] is importlib.import_module(f"{kernels.__name__}.{module.name}")


@pytest.mark.parametrize(("kind", "error"), [(np.float64, 1e-11), (np.float32, 1e-5)])
def test_the_logarithm(rng, kind, error):
    numbers = np.concatenate([[0, np.inf, np.nan, -1, 1, 2, 0.5, 1e-30], 10 ** rng.uniform(-30, 30, 803)]).astype(kind)
    np.testing.assert_allclose(logarithm.take_logs(numbers.copy()), logarithm.reference(numbers), rtol=0, atol=error)


def test_window_means_within_and_beyond_the_array(rng):
    energy = with_gaps(rng, rng.exponential(size=(200, 8)))
    energy[50:60] = 0
    for centre in range(-20, 230, 7):
        edges = np.sort(rng.integers(-40, 40, 9))
        expected = window_means.reference(energy, centre, edges)
        np.testing.assert_allclose(window_means.window_means(energy, centre, edges), expected)


@pytest.mark.parametrize("size", [2, 8, 1024])
def test_the_fourier_transform(rng, size):
    values = rng.normal(size=size) + 1j * rng.normal(size=size)
    expected = values.copy()
    fourier.reference(expected)
    fourier.transform(values)
    np.testing.assert_allclose(values, expected, atol=1e-9)


def test_the_principal_axis(rng):
    for _ in range(50):
        motion = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 3))
        assert principal_axis.principal_axis(motion, -5, 50) == pytest.approx(principal_axis.reference(motion, -5, 50))
    for function in (principal_axis.principal_axis, principal_axis.reference):
        assert np.isnan(function(np.zeros((9, 3)), 0, 9)).all()


def in_two_calls(function, rows):
    return np.concatenate([function(part) for part in (rows[:301], rows[301:])])


@pytest.mark.parametrize(
    "matrix", [np.eye(3), np.diag([2.0, 0, 0]), np.array([[0, 0, -1], [0.6, 0.8, 0], [-0.8, 0.6, 0]])]
)
def test_the_ground_motion(rng, matrix):
    steps = with_gaps(rng, rng.normal(size=(700, 3)))

    def motion_by(function):
        state = np.zeros(filter_bank.MOTION_STATE)

        def run(part):
            motion = np.empty(part.shape, np.float32)
            function(part, matrix, 0.98, filters.highpass(0.7, 100.0)[0], state, motion)
            return motion

        return in_two_calls(run, steps)

    np.testing.assert_allclose(motion_by(filter_bank.ground_motion), motion_by(filter_bank.motion_reference), atol=1e-5)


@pytest.mark.parametrize("rate_hz", [10.0, 40.0, 100.0])
def test_the_band_energies(rng, rate_hz, monkeypatch):
    steps = with_gaps(rng, rng.normal(size=(700, 3)))

    def frames():
        own = bank.FilterBank(rate_hz, 0.003)
        return in_two_calls(lambda part: own.run(part, np.eye(3), np.empty(part.shape, np.float32)), steps)

    fast = frames()
    monkeypatch.setattr(bank, "band_energies", filter_bank.bands_reference)
    assert np.isfinite(fast[:, 0]).mean() > 0.8
    np.testing.assert_allclose(fast, frames(), rtol=1e-7)


def test_the_banks_energies_are_those_of_its_bands_one_by_one(rng):
    motion = np.empty((1000, 3), np.float32)
    frames = bank.FilterBank(100.0, 0.005).run(rng.normal(size=(1000, 3)), np.eye(3), motion)
    for band, sections in enumerate(bank.band_filters(100.0)):
        energies = np.square(signal.sosfilt(np.insert(sections, 3, 1.0, axis=1), motion, axis=0)).reshape(-1, 5, 3)
        np.testing.assert_allclose(frames[:, band], energies[..., 0].mean(axis=1))
        np.testing.assert_allclose(frames[:, bank.BANDS + band], energies[..., 1:].mean(axis=(1, 2)))


def test_the_fills_of_a_loud_a_coarse_and_a_floating_channel(rng):
    counts = np.column_stack((np.rint(rng.normal(size=(3000, 2)) * (500, 0.3)), 1e-6 * rng.normal(size=3000)))
    for start, end in ((400, 600), (1500, 1530), (2000, 2200)):
        counts[start:end] = np.linspace(counts[start], counts[end], end - start)
    counts[:, :2] = np.rint(counts[:, :2])
    counts = with_gaps(rng, counts)

    def steps_by(function):
        state = fills.fresh_state()

        def run(part):
            steps = np.empty(part.shape)
            function(part, steps, state, 50, 30_000.0)
            return steps

        return in_two_calls(run, counts)

    fast = steps_by(fills.differentiate)
    assert np.isnan(fast[500:590, 0]).all() and (fast[:, 1] % 1 > 0).mean() > 0.5
    np.testing.assert_allclose(fast, steps_by(fills.reference), atol=1e-12)


def test_the_forest_against_its_reference_and_against_walking_each_tree(rng):
    trees = shipped_model()["P screen"]
    rows = with_gaps(rng, rng.normal(size=(11, len(trees.inputs))))
    splits = forest.splits_of(trees.roots, trees.links, trees.numbers, len(trees.classes))
    walked = np.zeros((len(rows), len(trees.classes)))
    for row, scores in zip(rows, walked):
        for number, node in enumerate(trees.roots):
            while trees.links[node, 0] >= 0:
                tested, right, nan_goes_right = trees.links[node]
                goes_right = nan_goes_right if np.isnan(row[tested]) else row[tested] > trees.numbers[node, 0]
                node = right if goes_right else node + 1
            scores[number % len(scores)] += trees.numbers[node, 1]
    np.testing.assert_allclose(forest.reference(splits, rows), walked, atol=1e-4)
    np.testing.assert_allclose(forest.scores(splits, rows), walked, atol=1e-4)


def test_the_convolutions_of_the_shipped_net(rng):
    program = shipped_model().network._program
    fast = rng.normal(size=program.size).astype(np.float32)
    plain = fast.copy()
    for layers in (program.encoder, program.decoder):
        convolution.run_layers(layers, program.weights, fast)
        convolution.reference(layers, program.weights, plain)
    np.testing.assert_allclose(fast, plain, rtol=1e-3, atol=1e-3)

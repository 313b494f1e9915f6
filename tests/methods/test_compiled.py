"""Compiled code against NumPy and SciPy, and its cache."""

import os
import re
import subprocess
import sys
from itertools import pairwise

import numba
import numpy as np
import pytest
from scipy import signal

from scmodules.methods import vector_math
from scmodules.methods.conditioning import filter_bank, fourier, levels
from scmodules.methods.vectors import load8, store8

RNG = np.random.default_rng(17)
SPECIAL = np.array([0, np.inf, np.nan, 1, 2, 0.5, 1e-30, 1e30])


def over(function, *arrays):
    """A function of one or two vectors, over whole arrays."""
    paired = function if arrays[1:] else numba.njit(lambda x, _: function(x))

    @numba.njit
    def run(first, second, found):
        for i in range(0, len(found), 8):
            store8(found, i, paired(load8(first, i), load8(second, i)))

    run(arrays[0], arrays[-1], found := np.empty_like(arrays[0]))
    return found


@pytest.mark.parametrize(("kind", "error"), [(np.float64, 1e-11), (np.float32, 1e-5)])
def test_the_logarithm(kind, error):
    numbers = np.concatenate([SPECIAL, 10 ** RNG.uniform(-30, 30, 800)]).astype(kind)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(over(vector_math.log, numbers), np.log(numbers), rtol=0, atol=error)


def test_the_exponential():
    numbers = np.linspace(-40, 80, 800, dtype=np.float32)
    np.testing.assert_allclose(over(vector_math.exp, numbers), np.exp(numbers) * (numbers > -30), rtol=1e-5)


def test_the_arc_tangent_in_every_quadrant_and_on_the_axes():
    axes = [[0, 0, 1, -1, 1, -1, 1, 0], [1, -1, 0, 0, 1, -1, -1, 0]]
    y, x = np.hstack([axes, RNG.normal(size=(2, 800))]).astype(np.float32)
    np.testing.assert_allclose(over(vector_math.atan2, y, x), np.arctan2(y, x), atol=1e-6)


@pytest.mark.parametrize("size", [2, 8, 1024])
def test_the_fourier_transform(size):
    values = RNG.normal(size=size) + 1j * RNG.normal(size=size)
    expected = np.fft.fft(values)
    fourier.transform(values)
    np.testing.assert_allclose(values, expected, atol=1e-9)


def test_the_banks_energies_are_those_of_its_bands_one_by_one():
    motion = np.empty((1000, 3))
    frames = filter_bank.FilterBank(100.0, 0.005).run(RNG.normal(size=(1000, 3)), np.eye(3), motion)
    for band, sections in enumerate(filter_bank.band_filters(100.0)):
        energies = np.square(signal.sosfilt(np.insert(sections, 3, 1.0, axis=1), motion, axis=0)).reshape(-1, 5, 3)
        np.testing.assert_allclose(frames[:, band], energies[..., 0].mean(axis=1))
        np.testing.assert_allclose(frames[:, filter_bank.BANDS + band], energies[..., 1:].mean(axis=(1, 2)))


def test_the_bank_multiplies_nothing_but_whole_vectors_for_each_sample():
    filter_bank.FilterBank(100.0, 0.0).run(np.zeros((9, 3)), np.eye(3), np.empty((9, 3)))
    fresh = numba.njit(filter_bank._run.signatures[0], error_model="numpy")(filter_bank._run.py_func)
    products = re.findall(r"= fmul (?:\w+ )*?(<4 x double>|double)", fresh.inspect_llvm(fresh.signatures[0]))
    # Three components through two sections, with three products in each. Single numbers only find a frame's edge.
    assert products.count("<4 x double>") >= 18 > products.count("double")


PROGRAM = """
import logging, numpy
logging.basicConfig()
from scmodules.methods.conditioning import fourier
fourier.transform(numpy.ones(2, complex))
print(fourier.power_of_two(5), sum(fourier.power_of_two.stats.cache_hits.values()))
"""


def run_with_cache_in(folder, **more):
    env = {**os.environ, "NUMBA_CACHE_DIR": str(folder), **more}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=env, capture_output=True, text=True, check=True)
    return done.stdout.split(), done.stderr


def test_the_cache_is_used_and_a_damaged_one_mends_itself(tmp_path):
    assert run_with_cache_in(tmp_path) == (["8", "0"], "")
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert run_with_cache_in(tmp_path) == (["8", "0"], "")
    assert run_with_cache_in(tmp_path) == (["8", "1"], "")


def test_a_cache_that_cannot_be_written_is_reported_once(tmp_path):
    (tmp_path / "file").touch()
    answer, said = run_with_cache_in(tmp_path / "file", NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator")
    assert answer == ["8", "0"]
    assert len(said.splitlines()) == 1 and "NUMBA_CACHE_DIR" in said


def test_ranks_and_medians_with_and_without_ties():
    for size in range(1, 60):
        for values in (RNG.normal(size=size), RNG.integers(0, 4, size).astype(float)):
            ordered = [-np.inf, *sorted(values)]
            assert [levels.ranked(values, rank) for rank in range(size)] == list(pairwise(ordered))
            assert levels.median(values) == np.median(values)

"""The cache of compiled code, the warm-up that fills it, and running with no compiler."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from scmodules.methods.conditioning.decimation import Decimator


def python(program, *arguments, **environment):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


ONE_FUNCTION = """
import logging
logging.basicConfig()
from scmodules.methods.kernels import fourier
print(fourier.power_of_two(5), sum(fourier.power_of_two.stats.cache_hits.values()))
"""


def run_with_cache_in(folder):
    answer, said = python(ONE_FUNCTION, NUMBA_CACHE_DIR=str(folder))
    return answer.split(), said


def test_the_cache_is_used_and_a_damaged_one_is_reported_and_mends_itself(tmp_path):
    assert run_with_cache_in(tmp_path) == (["8", "0"], "")
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    answer, said = run_with_cache_in(tmp_path)
    assert answer == ["8", "0"] and "cached code could not be loaded" in said
    assert run_with_cache_in(tmp_path) == (["8", "1"], "")


def test_a_new_version_clears_the_old_ones_cache_and_no_one_elses(tmp_path):
    run_with_cache_in(tmp_path)
    [version] = tmp_path.glob("*/*")
    old = version.rename(version.with_name("00000000"))
    (tmp_path / "another program").mkdir()
    assert run_with_cache_in(tmp_path) == (["8", "0"], "")
    assert not old.exists() and (tmp_path / "another program").exists()


def test_a_cache_that_cannot_be_written_is_reported_once(tmp_path):
    (tmp_path / "file").touch()
    answer, said = run_with_cache_in(tmp_path / "file")
    assert answer == ["8", "0"]
    assert len(said.splitlines()) == 1 and "NUMBA_CACHE_DIR" in said


COVERAGE = """
import dis, importlib, json, pkgutil, sys, types
from numba.extending import is_jitted
from scmodules import methods
from scmodules.methods.compiled import COMPILED
from scmodules.tools import main, precompile

def callees(code, known):
    for name in code.co_names:
        found = known.get(name)
        if isinstance(found, types.ModuleType):
            yield from (each for other in code.co_names if is_jitted(each := getattr(found, other, None)))
        elif is_jitted(found):
            yield found
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from callees(inner, known)

for module in pkgutil.walk_packages(methods.__path__, "scmodules.methods."):
    importlib.import_module(module.name)
precompile.precompile()
warm = {each: set(each.signatures) for each in COMPILED if each.signatures}
reached = list(warm)
for each in reached:
    reached += set(callees(each.py_func.__code__, each.py_func.__globals__)).difference(reached)
main.main(["demo", "--out", sys.argv[1]])
print(json.dumps({
    "count": len(COMPILED),
    "never called": [each.__name__ for each in COMPILED if each not in reached],
    "compiled later": [f"{each} {each.signatures}" for each in warm if set(each.signatures) != warm[each]],
}))
"""


def test_the_warm_up_covers_every_compiled_function_and_the_demo_compiles_no_more(tmp_path):
    found = json.loads(python(COVERAGE, tmp_path)[0].splitlines()[-1])
    assert found.pop("count") > 100
    assert found == {"never called": [], "compiled later": []}


ONE_EARTHQUAKE = """
import json, obspy, scmodules
from scmodules import synthetic
motion = synthetic.ground_motion([synthetic.Quake(8.0, 11.0)], 20.0)
traces = [obspy.Trace(each, {"channel": "HH" + name, "delta": 0.01}) for name, each in zip("ZNE", motion.T)]
picks = scmodules.pick(obspy.Stream(traces))
print(json.dumps([(pick.phase_hint, round(pick.time.timestamp, 2), pick.backazimuth) for pick in picks]))
"""


def test_plain_python_gives_the_same_picks():
    compiled, plain = (json.loads(python(ONE_EARTHQUAKE, NUMBA_DISABLE_JIT=off)[0]) for off in "01")
    assert [phase for phase, _, _ in compiled] == ["P", "S"]
    assert plain == compiled


@pytest.mark.parametrize("factor", [2, 5])
def test_decimation_does_not_depend_on_the_cutting(factor):
    rng = np.random.default_rng(factor)
    steps = rng.normal(size=(400, 3))
    whole = Decimator(factor, 1).run(steps)
    decimator = Decimator(factor, 1)
    parts = [decimator.run(part) for part in np.split(steps, np.sort(rng.integers(400, size=60)))]
    assert len(whole) == len(range(1, 400, factor)) and np.isfinite(whole[4:]).all()
    np.testing.assert_array_equal(np.concatenate(parts), whole)

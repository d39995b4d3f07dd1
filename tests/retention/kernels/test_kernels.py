"""How the kernels are compiled: within bounds, vectorised, cached, and the same as plain Python."""

import os
import shutil
import subprocess
import sys

import numba
import numpy as np
from pytest import approx
from scipy import stats

from retention import Scenario, simulate, solve
from retention.kernels import simd, simd_math
from retention.kernels.lattice import Window, spread
from tests.helpers import ROOT


def python(*words, cwd=ROOT, **variables):
    return subprocess.Popen(
        [sys.executable, *words],
        cwd=cwd,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def output(process):
    text = process.communicate()[0]
    assert process.returncode == 0, text
    return text


def test_properties_and_edges_hold_with_bounds_checking():
    files = [
        f"tests/retention/test_{name}.py"
        for name in ("properties", "edges", "general_model", "terms")
    ]
    words = "-m", "pytest", "-p", "no:cacheprovider", "-k", "not slow and not tie", *files
    assert "passed" in output(python(*words, NUMBA_BOUNDSCHECK="1"))


def test_bounds_checking_covers_the_lanes():
    code = """
import numba, numpy, retention.kernels.jit
from retention.kernels.simd import load, total
try:
    numba.njit(lambda values: total(load(values, 3)))(numpy.ones(10))
except IndexError:
    print("caught")
"""
    assert output(python("-c", code, NUMBA_BOUNDSCHECK="1")) == "caught\n"


def test_the_kernels_run_as_plain_python():
    code = """
from retention import *
s = Scenario(quit_probability=0.3, hiring_cost=0.1)
found = solve(s, horizon=5)
sample = simulate(s, found.policy, 500, seed=1)
print(found.gittins_index, evaluate(s, found.policy).cost, sample.cost)
"""
    found = solve(Scenario(quit_probability=0.3, hiring_cost=0.1), horizon=5)
    index, sample = found.gittins_index, simulate(found.scenario, found.policy, 500, seed=1)
    printed = output(python("-c", code, NUMBA_DISABLE_JIT="1")).split()
    assert list(map(float, printed)) == approx([index, index, sample.cost], rel=1e-7)


def test_the_convolution_is_vectorised():
    run = numba.njit(lambda *arguments: spread(*arguments))
    out = np.zeros(32)
    run(out, Window(0, 8, 1.0), np.ones(64), Window(-9, 26, 1.0), 1.5, np.zeros(16))
    assert out[:8] == approx(1)
    assert "fmul contract <8 x double>" in run.inspect_llvm(run.signatures[0])


def test_exp_and_log_on_lanes_are_right_to_rounding():
    @numba.njit
    def both(x):
        out = np.empty((2, x.size))
        for i in range(0, x.size, 8):
            simd.store(out[0], i, simd_math.exp(simd.load(x, i)))
            simd.store(out[1], i, simd_math.log(simd.load(out[0], i)))
        return out

    x = np.append(np.linspace(-699, 699, 4000), np.linspace(-1, 1, 4000))
    grown, back = both(x)
    assert grown == approx(np.exp(x), rel=1e-15, abs=0)
    assert back == approx(np.log(grown), rel=1e-15, abs=3e-16)


def test_the_random_numbers_are_splitmix64s_and_normal():
    @numba.njit
    def draw(key, count):
        out = np.empty(count + 8)
        simd.store(out, 0, simd.uniforms(key, 1))
        simd_math.fill_normals(out[8:], key, 9)
        return out[:8], out[8:]

    first, z = draw(0, 400_000)
    assert list(first) == list(simd.uniforms(0, 1))
    assert first[0] == approx(0xE220A8397B1DCDAF / 2**64, abs=2**-52)  # Its published first value
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert np.mean(np.abs(z) > 3.5) == approx(2 * stats.norm.sf(3.5), rel=0.25)
    for lag in 1, 8, 16:
        for values in z, z * z:
            assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 4 / z.size**0.5


def test_a_cold_start_of_several_processes_fills_a_cache_that_heals_and_follows_the_source(
    tmp_path,
):
    shutil.copytree(ROOT / "retention", tmp_path / "retention")
    code = """
from retention import Scenario
from retention.kernels.open_loop import open_loop_cost
from retention.discretisation.timeline import day_table
from retention.discretisation.prices import prices_of
days = day_table(Scenario(), 0)
cost = open_loop_cost(days, 0, prices_of(Scenario(), days))
print(round(cost), len(open_loop_cost.stats.cache_hits))
"""

    def start(first="", cwd=tmp_path):
        return python("-c", first + code, cwd=cwd, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert {output(process).split()[0] for process in [start(), start(), start()]} == {"1687"}
    assert output(start()) == "1687 1\n"
    another_host = "import platform; platform.node = lambda: 'another'"
    assert output(start(another_host, cwd=ROOT)) == "1687 1\n"  # And another installation
    without_locators = "import numba; del numba.config.CACHE_LOCATOR_CLASSES"
    assert output(start(without_locators)) == "1687 0\n"
    without_seals = "from retention.kernels import cache; cache._PRIVATE += ('_renamed',)"
    assert output(start(without_seals)) == "1687 1\n"
    for pattern, damage in (
        ("*.nbi", lambda content: b""),
        ("*.nbc", lambda content: content[:300] + bytes(64 * [255]) + content[364:]),
    ):
        files = list((tmp_path / "cache").rglob(f"*open_loop_cost{pattern}"))
        assert files
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        assert output(start()) == "1687 0\n"
    assert output(start()) == "1687 1\n"
    callee = tmp_path / "retention/kernels/open_loop.py"
    callee.write_text(callee.read_text().replace("prices.scale * work", "2 * prices.scale * work"))
    assert output(start()) == "3373 0\n"

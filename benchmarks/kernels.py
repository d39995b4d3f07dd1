"""`solve` against the paper's trinomial method, and `simulate` against its Table 1."""

import itertools
import os
import platform
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

import numba
import numpy as np

from retention import InputError, Policy, Rule, Scenario, evaluate, simulate, solve
from retention.kernels.simd import load, store

from .common import Row, race, seconds
from .scenarios import random_scenario
from .turns import ROOT, median_and_range

EXACT_INDEX = 1359.148283  # By independent quadrature: tests/retention/reference/cases.json
_NUDGES = itertools.count(1)
# Unless the features are given too, numba takes this processor's own.
_AVX2_ALONE = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def unseen(**values: float) -> Scenario:
    """The default scenario to 11 digits, but one whose backward pass is not in memory."""
    return Scenario(learning_rate=-0.1255 * (1 + 1e-15 * next(_NUDGES)), **values)


def run(quick: bool) -> list[Row]:
    runs = 2 if quick else 5
    worse = _worsening(100 if quick else 2020, runs)
    solving = [_solving(runs), *([_solving_with_avx2(runs)] if instructions() == "AVX-512" else [])]
    return [*solving, *worse, *_simulating(runs), _sharing(runs), _rules(runs)]


def instructions() -> str:
    """The vector instructions that the kernels get, as the assembly of a small one shows."""
    probe = numba.njit(lambda values: store(values, 0, load(values, 0) * load(values, 8) + 1.0))
    probe(np.zeros(16))
    code = probe.inspect_asm(probe.signatures[0])
    if "zmm" in code:
        return "AVX-512"
    return "AVX2" if "ymm" in code and "vfmadd" in code else f"{platform.machine()} without AVX2"


def _in_turns(runs: int, *contenders: Callable[[], object], rounds: int = 5) -> np.ndarray:
    """By contender and run, the best time of a few turns."""
    return np.transpose([race(*contenders, rounds=rounds) for _ in range(runs)])


_TWENTY = [unseen() for _ in range(20)]


def _twenty_solves() -> None:
    for _ in range(20):
        solve(unseen())


def _solving(runs: int) -> Row:
    fast, tree = _in_turns(runs, _twenty_solves, lambda: solve(unseen(), "trinomial"))
    ours, theirs = (
        abs(solve(Scenario(), method).gittins_index / EXACT_INDEX - 1)
        for method in ("fast", "trinomial")
    )
    return Row(
        "`solve` against the trinomial method, default scenario, built inside the timing, "
        f"with {instructions()}",
        f"{median_and_range(20 * tree / fast, '.0f')} faster: "
        f"{np.median(fast) / 20 * 1e3:.2f} ms at an error of {ours:.0e}, "
        f"against {np.median(tree) * 1e3:.1f} ms at {theirs:.0e}",
        "75×, error 1e-6",
    )


def _solving_with_avx2(runs: int) -> Row:
    """Both methods are compiled for AVX2 alone, which takes a process of its own."""
    code = f"from benchmarks.kernels import _solving; print(*_solving({runs}), sep='\\n')"
    env = os.environ | _AVX2_ALONE | {"PYTHONUTF8": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=env)
    return Row(*printed.decode().splitlines())


def _worsening(count: int, runs: int) -> list[Row]:
    """The accuracy study's scenarios. A refusal counts with the time that it takes."""
    scenarios = [random_scenario(seed) for seed in range(count)]
    worse = np.array([scenario.learning_rate > 0 for scenario in scenarios])

    def attempt(scenario: Scenario) -> None:
        with suppress(InputError):
            solve(scenario)

    for scenario in scenarios[:50]:  # These load every kernel.
        attempt(scenario)
    ratios = np.empty((runs, count))
    for row in ratios:
        for i, scenario in enumerate(scenarios):
            if i % 100 == 0:
                default = race(_twenty_solves, rounds=2)[0] / 20
            row[i] = seconds(attempt, scenario) / default
    return [
        Row(
            f"solves under 300 times the default one, of {name}",
            f"{median_and_range(100 * (part < 300).mean(axis=1), unit='%')}; the median takes "
            f"{np.median(part):.1f} times, and the slowest {np.median(part.max(axis=1)):,.0f}",
            "99%",
        )
        for name, part in (
            (f"{count:,} random scenarios", ratios),
            (f"the {worse.sum()} of them whose workers get worse", ratios[:, worse]),
        )
    ]


def _simulating(runs: int) -> list[Row]:
    optimal = solve(Scenario()).policy
    return [
        _estimators("the optimal policy", optimal, runs),
        _estimators("a poor policy", Policy(optimal.thresholds[:50] + 0.1), runs),
    ]


def _estimators(name: str, policy: Policy, runs: int) -> Row:
    """Table 1 gets the hires that it needs to reach the default estimator's standard error."""

    def reduced(seed: int = 0) -> float:
        return simulate(Scenario(), policy, 2000, seed).standard_error

    def plain(hires: int) -> float:
        return simulate(Scenario(), policy, hires, 0, "plain").standard_error

    error = float(np.sqrt(np.mean([reduced(seed) ** 2 for seed in range(50)])))
    hires = int(200_000 * (plain(200_000) / error) ** 2)
    turns = [(race(reduced, rounds=10)[0], seconds(plain, hires)) for _ in range(runs)]
    ours, theirs = np.transpose(turns)
    cost = simulate(Scenario(), policy, seed=0).cost
    return Row(
        f"`simulate` against Table 1, {name}, both to a standard error of {error / cost:.3%}",
        f"{median_and_range(theirs / ours, ',.0f')} faster: {np.median(ours) * 1e3:.2f} ms against "
        f"{np.median(theirs) * 1e3:,.0f} ms",
        "30×",
    )


def _sharing(runs: int) -> Row:
    names = "prior_mean", "unit_cost", "hiring_cost"
    levels = itertools.product((-0.5, -0.4, -0.3), (1, 2, 3), (0, 2, 5))
    cells = [dict(zip(names, values, strict=True)) for values in levels]

    def shared() -> list[object]:
        rate = unseen().learning_rate
        return [solve(Scenario(learning_rate=rate, **cell)) for cell in cells]

    def unshared() -> list[object]:
        return [solve(unseen(**cell)) for cell in cells]

    together, apart = _in_turns(runs, shared, unshared)
    return Row(
        f"{len(cells)} solves over `prior_mean`, `unit_cost` and `hiring_cost`, sharing one pass",
        f"{median_and_range(apart / together)} faster than unshared",
        "shared",
    )


def _rules(runs: int) -> Row:
    def twenty_rules() -> None:
        for scenario in _TWENTY:
            evaluate(scenario, Rule({5: 0.6, 20: 0.5, 60: 0.45}))

    rules, solves = _in_turns(runs, twenty_rules, _twenty_solves)
    return Row(
        "`evaluate` of a rule with three review days, against the default solve",
        f"{median_and_range(rules / solves, '.2f')} the time: {np.median(rules) / 20 * 1e3:.2f} ms",
    )

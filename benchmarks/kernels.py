"""`solve` against the paper's trinomial method, and `simulate` against its Table 1."""

import itertools

import numpy as np

from retention import Policy, Scenario, simulate, solve

from .common import Row, race

EXACT_INDEX = 1359.148283  # By independent quadrature: tests/retention/reference/cases.json
_NUDGES = itertools.count(1)


def unseen(**values: float) -> Scenario:
    """The default scenario to 11 digits, but one whose backward pass is not in memory."""
    return Scenario(learning_rate=-0.1255 * (1 + 1e-15 * next(_NUDGES)), **values)


def run(quick: bool) -> list[Row]:
    rounds = 2 if quick else 30
    return [_solving(rounds), *_simulating(rounds), _sharing(rounds)]


def _solving(rounds: int) -> Row:
    def twenty() -> None:
        for _ in range(20):
            solve(unseen())

    fast, tree = race(twenty, lambda: solve(unseen(), "trinomial"), rounds=rounds)
    ours, theirs = (
        abs(solve(Scenario(), method).gittins_index / EXACT_INDEX - 1)
        for method in ("fast", "trinomial")
    )
    return Row(
        "`solve` against the trinomial method, default scenario",
        f"{20 * tree / fast:.0f}× faster ({fast / 20 * 1e3:.2f} ms at an error of {ours:.0e}; "
        f"{tree * 1e3:.1f} ms at {theirs:.0e})",
        "30×, error 1e-6",
    )


def _simulating(rounds: int) -> list[Row]:
    optimal = solve(Scenario()).policy
    return [
        _estimators("the optimal policy", optimal, rounds),
        _estimators("a poor policy", Policy(optimal.thresholds[:50] + 0.1), rounds),
    ]


def _estimators(name: str, policy: Policy, rounds: int) -> Row:
    """Table 1 gets the hires that it needs to reach the default estimator's standard error."""

    def reduced(seed: int = 0) -> float:
        return simulate(Scenario(), policy, 2000, seed).standard_error

    def plain(hires: int) -> float:
        return simulate(Scenario(), policy, hires, 0, "plain").standard_error

    error = float(np.sqrt(np.mean([reduced(seed) ** 2 for seed in range(50)])))
    hires = int(200_000 * (plain(200_000) / error) ** 2)
    ours = race(reduced, rounds=rounds)[0]
    theirs = race(lambda: plain(hires), rounds=1 + rounds // 15)[0]
    cost = simulate(Scenario(), policy, seed=0).cost
    return Row(
        f"`simulate` against Table 1, {name}, both to a standard error of {error / cost:.3%}",
        f"{theirs / ours:,.0f}× faster ({ours * 1e3:.2f} ms; {theirs * 1e3:,.0f} ms)",
        "30×",
    )


def _sharing(rounds: int) -> Row:
    names = "prior_mean", "unit_cost", "hiring_cost"
    levels = itertools.product((-0.5, -0.4, -0.3), (1, 2, 3), (0, 2, 5))
    cells = [dict(zip(names, values, strict=True)) for values in levels]

    def shared() -> list[object]:
        rate = unseen().learning_rate
        return [solve(Scenario(learning_rate=rate, **cell)) for cell in cells]

    def unshared() -> list[object]:
        return [solve(unseen(**cell)) for cell in cells]

    together, apart = race(shared, unshared, rounds=rounds)
    return Row(
        f"{len(cells)} solves over `prior_mean`, `unit_cost` and `hiring_cost`, sharing one pass",
        f"{apart / together:.1f}× faster than unshared",
        "shared",
    )

"""The default settings against a much finer grid, over random scenarios."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from retention import InputError, Scenario, evaluate, solve

from .common import Row
from .scenarios import random_scenario

ALLOWED = {"index": 1e-6, "policy costs": 1e-5, "fractions of hires": 1e-4, "boundary, in σ0": 1e-3}
_CUTOFFS = (0, 1, 10, 50, 10**6)


def errors(scenario: Scenario, refine: int = 3) -> dict[str, float]:
    """The worst difference of each kind between the default solve and the finer one."""
    default, fine = solve(scenario), solve(scenario, refine=refine)
    rough, exact = (
        evaluate(scenario, default.policy),
        evaluate(scenario, fine.policy, refine=refine),
    )
    days = np.arange(1, default.horizon + 1)

    def relative(value: float, truth: float) -> float:
        return abs(value - truth) / max(abs(truth), scenario.cost_scale)

    ours, theirs = default.boundary(days), fine.boundary(days)
    differ = ours != theirs
    fractions = (
        np.abs(rough.fired_by(days) - exact.fired_by(days)).max(),
        np.abs(rough.quit_by(days) - exact.quit_by(days)).max(),
        abs(rough.fired_fraction - exact.fired_fraction),
    )
    found = (
        relative(default.gittins_index, fine.gittins_index),
        max(relative(rough.until(k).cost, exact.until(k).cost) for k in _CUTOFFS),
        max(fractions),
        np.abs(ours[differ] - theirs[differ]).max(initial=0) / scenario.prior_variance**0.5,
    )
    return dict(zip(ALLOWED, found, strict=True))


def _errors_or_none(seed: int) -> dict[str, float] | None:
    """Where workers get worse, grids are wide, and one three times finer can take a minute."""
    scenario = random_scenario(seed)
    try:
        return errors(scenario, refine=2 if scenario.learning_rate > 0 else 3)
    except InputError:
        return None


def run(quick: bool) -> list[Row]:
    count = 20 if quick else 2020
    with ProcessPoolExecutor() as pool:
        found = [row for row in pool.map(_errors_or_none, range(count)) if row]
    worst = [
        Row(
            f"worst error over {len(found):,} random scenarios: {kind}",
            f"{np.max([row[kind] for row in found]):.1e}",
            f"{allowed:.0e}",
        )
        for kind, allowed in ALLOWED.items()
    ]
    return [*worst, Row("others, refused by either grid", str(count - len(found)))]

"""The default settings against a much finer grid that takes every day, over random scenarios."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from retention import LONGEST_CAREER, MAX_HORIZON, InputError, Scenario, evaluate, solve

from .common import Row
from .scenarios import FRESH_SEED, random_scenario, random_terms

ALLOWED = {"index": 1e-6, "policy costs": 1e-5, "fractions of hires": 1e-4, "boundary, in σ0": 1e-3}
_CUTOFFS = (0, 1, 10, 50, 10**6)


def errors(scenario: Scenario, refine: int = 3) -> dict[str, float]:
    """The worst difference of each kind between the default solve and the finer one."""
    default, fine = solve(scenario), solve(scenario, refine=refine)
    rough, exact = (
        evaluate(scenario, default.policy),
        evaluate(scenario, fine.policy, refine=refine),
    )

    def relative(value: float, truth: float) -> float:
        return abs(value - truth) / max(abs(truth), scenario.cost_scale)

    # The finer index also counts the firing that comes after both policies have ended.
    costs = [relative(rough.cost, fine.gittins_index)]
    costs += [relative(rough.until(k).cost, exact.until(k).cost) for k in _CUTOFFS]
    career = np.arange(1, max(default.policy.thresholds.size, fine.policy.thresholds.size) + 1)
    fractions = (
        np.abs(rough.fired_by(career) - exact.fired_by(career)).max(),
        np.abs(rough.quit_by(career) - exact.quit_by(career)).max(),
        abs(rough.quit_fraction - exact.quit_fraction),
    )
    days = np.arange(1, default.horizon + 1)
    ours, theirs = default.boundary(days), fine.boundary(days)
    differ = ours != theirs
    found = (
        relative(default.gittins_index, fine.gittins_index),
        max(costs),
        max(fractions),
        np.abs(ours[differ] - theirs[differ]).max(initial=0) / scenario.prior_variance**0.5,
    )
    return dict(zip(ALLOWED, found, strict=True))


def _errors_or_none(scenario: Scenario) -> dict[str, float] | None:
    """Where workers get worse, grids are wide, and one three times finer can take minutes."""
    try:
        return errors(scenario, refine=2 if scenario.learning_rate > 0 else 3)
    except InputError:
        return None


def _fired_later(seed: int) -> float:
    """The hires that the longest horizon fires after a policy of a century or more has ended.

    A finer grid cannot show them, because its policy ends on the same day. NaN where that horizon
    cannot either: the policy is longer already, or its grid is refused.
    """
    scenario = random_scenario(seed)
    last = solve(scenario).policy.thresholds.size
    if last < LONGEST_CAREER:
        return 0.0
    if last >= MAX_HORIZON:
        return np.nan
    try:
        longer = evaluate(scenario, solve(scenario, horizon=MAX_HORIZON).policy)
    except InputError:
        return np.nan
    return longer.fired_fraction - float(longer.fired_by(last))


def run(quick: bool) -> list[Row]:
    seeds = range(FRESH_SEED, FRESH_SEED + (20 if quick else 2020))
    rows = []
    with ProcessPoolExecutor() as pool:
        for draw, tried, name in (
            (random_terms, seeds[: len(seeds) // 4], "scenarios with terms of employment"),
            (random_scenario, seeds, "random scenarios"),
        ):
            results = pool.map(_errors_or_none, map(draw, tried))
            found = {seed: row for seed, row in zip(tried, results, strict=True) if row}
            for kind, allowed in ALLOWED.items():
                kinds = np.array([row[kind] for row in found.values()])
                what = f"worst error over {len(found):,} {name}: {kind}"
                seed = list(found)[kinds.argmax()]
                rows.append(Row(what, f"{kinds.max():.1e}, at seed {seed}", f"{allowed:.0e}"))
            rows.append(Row("others, refused by either grid", str(len(tried) - len(found))))
        later = np.array(list(pool.map(_fired_later, found)))
    outlasting = np.count_nonzero(later > ALLOWED["fractions of hires"])
    return [
        *rows,
        Row(
            "scenarios where the longest horizon fires over 1e-4 of hires after the policy ends",
            f"{outlasting}, and at most {np.nanmax(later):.1e} of hires",
        ),
        Row("others, where that horizon is too short or is refused", str(np.isnan(later).sum())),
    ]

"""The one rule to run when it is not known which scenario is true."""

from collections.abc import Iterable

import numpy as np

from retention import LINKS, InputError
from retention.arrays import Floats
from wording import Note, Option, distinct, suggest

from .rules.evpi import standard_error
from .rules.problem import DEFAULT_SCENARIOS, TIE, DecisionProblem
from .rules.recommendation import Recommendation, Review
from .rules.regions import find_regions
from .rules.search import least_worst
from .selection.conditions import Where
from .selection.cubes import CubeSource
from .selection.selection import Selection

CRITERIA = ("mean", "regret")
_FEWEST_DRAWS_IN_A_REGION = 10
_ABSOLUTE = Option("relative", False, flag="--absolute")


def recommend(
    source: CubeSource,
    where: Where = None,
    *,
    reviews: Iterable[int] | None = None,
    criterion: str = "mean",
    relative: bool = True,
    compare_with: str | None = None,
    scenarios: int = DEFAULT_SCENARIOS,
    version: int | str | None = None,
) -> Recommendation:
    """The ``Rule`` on those review days with the least mean cost over the selected scenarios.

    With ``criterion="regret"`` it has the least worst regret instead: cost over the scenario's own
    optimum, in per cent, or in units of cost if ``relative`` is false. Savings are against
    ``compare_with``, or the policy that the study names. A selection of more than ``scenarios``
    is sampled, and a note says so.
    """
    if criterion not in CRITERIA:
        raise InputError(
            Note(Option("criterion"), f" has {criterion!r}. {suggest(str(criterion), CRITERIA)}")
        )
    if not relative and criterion != "regret":
        raise InputError(
            Note(
                _ABSOLUTE, " says how regret is measured. Add ", Option("criterion", "regret"), "."
            )
        )
    selection = Selection(source, where, version, compare_with=compare_with)
    return recommendation(DecisionProblem(selection, reviews, scenarios), criterion, relative)


def recommendation(
    problem: DecisionProblem, criterion: str = "mean", relative: bool = True
) -> Recommendation:
    """``recommend`` for a decision problem."""
    costs, optimum = problem.costs, problem.cells.gittins_index.values
    levels = problem.best_levels if criterion == "mean" else _safest(problem, relative)
    against = problem.selection.baseline
    if against != "never" and against not in problem.rules:
        problem.note(
            f"{against} is solved for each scenario, as if its parameters were known already. So "
            "it is not a rule that could be run now, and one rule will seldom beat it.",
            code="clairvoyant_baseline",
        )
    priced, baseline = costs.price(levels), problem.stored(against)
    saving = _beyond_a_tie(baseline, priced.cost)
    annual = saving * problem.per_year
    regret = _beyond_a_tie(priced.cost, optimum)
    regret_pct = 100 * regret / np.where(optimum == 0, np.nan, abs(optimum))
    forward, spreads = LINKS[costs.link].forward, costs.averages()[1].min(axis=0)
    with np.errstate(invalid="ignore"):
        steps = forward(levels + spreads) - forward(levels)
    reviews = zip(costs.days, forward(levels), priced.fired.mean(axis=0), steps, strict=True)
    low, high = np.quantile(annual, [0.025, 0.975], method="inverted_cdf").tolist()
    least = 1 if problem.draws is None else _FEWEST_DRAWS_IN_A_REGION
    return Recommendation(
        rule=costs.rule(levels),
        reviews=tuple(Review(day, *map(float, figures)) for day, *figures in reviews),
        link=costs.link,
        criterion=criterion,
        scenarios=problem.size,
        mean_cost=float(priced.cost.mean()),
        compare_with=against,
        baseline_fired_fraction=float(problem.cells.fired_fraction.sel(policy=against).mean()),
        saving=float(saving.mean()),
        saving_pct=float(100 * saving.mean() / (abs(baseline).mean() or np.nan)),
        annual_saving=float(annual.mean()),
        annual_saving_se=standard_error(annual, problem.draws),
        annual_saving_low=low,
        annual_saving_high=high,
        chance_better=float((saving > 0).mean()),
        chance_worse=float((saving < 0).mean()),
        not_better_where=tuple(find_regions(problem.parameters, saving <= 0, least)),
        mean_regret_pct=float(regret_pct.mean()),
        worst_regret_pct=float(regret_pct.max()),
        worst_regret=float(regret.max()),
        currency=problem.currency,
        positions=problem.positions,
        notes=distinct(problem.notes),
        annual_savings=annual,
    )


def _beyond_a_tie(cost: Floats, other: Floats) -> Floats:
    """One cost less another, and 0 where the solver's accuracy cannot tell them apart."""
    return np.where(abs(cost - other) <= TIE * abs(cost), 0.0, cost - other)


def _safest(problem: DecisionProblem, relative: bool) -> Floats:
    """The levels with the least worst regret. They fire nobody unless that surely lowers it."""
    costs, optimum = problem.costs, problem.cells.gittins_index.values
    if relative and not optimum.all():
        raise InputError(
            Note("An optimal cost is 0, so regret has no percentage. Use ", _ABSOLUTE, ".")
        )
    unit = abs(optimum) if relative else np.full(optimum.size, abs(optimum).mean() or 1.0)
    levels, never = least_worst(costs, optimum, unit), np.full(len(costs.days), np.inf)
    worst, without = (((costs.price(x).cost - optimum) / unit).max() for x in (levels, never))
    return levels if without - worst > TIE else never

"""The one rule to run when it is not known which scenario is true."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from retention import InputError, Rule, units_caution
from retention.arrays import Floats
from wording import Note, Option, caution, suggest

from ..study.study import Study
from .rules.descent import WorstRegret
from .rules.evpi import beyond_a_tie, standard_error
from .rules.outcome import workers_alike
from .rules.phrases import days_in_words, policy_words
from .rules.problem import DEFAULT_SCENARIOS, TIE, DecisionProblem
from .rules.recommendation import Recommendation
from .rules.regions import find_regions
from .rules.replayed import replay_of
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
    standing: Mapping[Any, float] | None = None,
) -> Recommendation:
    """Find the rule on some review days that costs least over the selected scenarios.

    Parameters
    ----------
    source, where, version
        A store or an open cube, conditions that select a part of it, and the store's version.
    reviews
        The days after which a hire may be let go. By default they are those of the study's
        ``[decision]``, or of its own policy, or else 5, 20 and 60.
    criterion
        ``"mean"`` seeks the least mean cost. ``"regret"`` seeks the least worst regret, which is
        the cost over the scenario's own optimum.
    relative
        Whether that regret is in per cent, or in units of cost.
    compare_with
        The policy that savings are against, if not the one that the study names.
    scenarios
        The most scenarios to use. A larger selection is sampled, and a note says so.
    standing
        The ``cutoffs`` of an earlier recommendation, which is then priced on the same scenarios.

    Returns
    -------
    Recommendation
        The rule in the units that are measured, what it saves, how sure that is, and any cautions.

    Examples
    --------
    >>> found = recommend("results/small", "hiring_cost=10", reviews=[5, 20])
    >>> found.direction, {day: round(cutoff, 1) for day, cutoff in found.cutoffs.items()}
    ('above', {5: 1.1, 20: 0.7})
    """
    if criterion not in CRITERIA:
        advice = suggest(str(criterion), CRITERIA)
        raise InputError(Note(Option("criterion"), f" has {criterion!r}. {advice}"))
    if not relative and criterion != "regret":
        needed = Option("criterion", "regret")
        raise InputError(Note(_ABSOLUTE, " says how regret is measured. Add ", needed, "."))
    selection = Selection(source, where, version, compare_with=compare_with)
    problem = DecisionProblem(selection, reviews, scenarios, standing)
    return recommendation(problem, criterion, relative)


def recommendation(
    problem: DecisionProblem, criterion: str = "mean", relative: bool = True
) -> Recommendation:
    """``recommend`` for a decision problem."""
    costs, optimum, against = problem.costs, problem.optimum, problem.selection.baseline
    score = _score(problem, criterion, relative)
    levels = problem.best_levels if criterion == "mean" else _safest(problem, relative)
    if workers_alike(problem.told()):
        levels = np.full(len(costs.days), np.inf)
    rule, priced, baseline = costs.rule(levels), costs.price(levels), problem.stored(against)
    saving = beyond_a_tie(baseline, priced.cost)
    annual = saving * problem.per_year
    regret = beyond_a_tie(priced.cost, optimum)
    regret_pct = 100 * regret / np.where(optimum == 0, np.nan, abs(optimum))
    low, high = np.quantile(annual, [0.025, 0.975], method="inverted_cdf").tolist()
    least = 1 if problem.draws is None else _FEWEST_DRAWS_IN_A_REGION
    allowed = (name for name, each in problem.rules.items() if not problem.barred(each.cutoffs))
    own = {name: score(problem.stored(name)) for name in allowed}
    better = [name for name in own if own[name] < score(priced.cost) - TIE]
    let_go = float(problem.cells.fired_fraction.sel(policy=against).mean())
    standing, (replay, about_replay) = problem.standing, replay_of(problem, rule, priced)
    return Recommendation(
        rule=rule,
        reviews=problem.reviews_of(levels, priced),
        link=costs.link,
        measure=problem.measure,
        criterion=criterion,
        scenarios=problem.size,
        mean_cost=float(priced.cost.mean()),
        compare_with=against,
        baseline_fired_fraction=let_go,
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
        better_policy=min(better, key=own.__getitem__, default=None),
        standing_cost=None if standing is None else float(problem.cost_of(standing).mean()),
        currency=problem.currency,
        positions=problem.study.positions,
        notes=problem.told(*about_replay, *_about_the_rules(problem, rule, let_go)),
        replay=replay,
        study_policies=tuple(problem.study.policies),
        annual_savings=annual,
    )


def _regret_unit(problem: DecisionProblem, relative: bool) -> Floats:
    optimum = problem.optimum
    if relative and not optimum.all():
        raise InputError(
            Note("An optimal cost is 0, so regret has no percentage. Use ", _ABSOLUTE, ".")
        )
    return abs(optimum) if relative else np.full(optimum.size, abs(optimum).mean() or 1.0)


def _score(problem: DecisionProblem, criterion: str, relative: bool) -> Callable[[Floats], float]:
    """What the criterion makes of a policy's costs by scenario, relative to the optimal costs."""
    unit = _regret_unit(problem, relative and criterion == "regret")
    summary = np.mean if criterion == "mean" else np.max
    return lambda cost: float(summary((cost - problem.optimum) / unit))


def _safest(problem: DecisionProblem, relative: bool) -> Floats:
    """The levels with the least worst regret. They let nobody go unless that surely lowers it."""
    regret = WorstRegret(problem.costs, problem.optimum, _regret_unit(problem, relative))
    levels, never = least_worst(regret, problem.given), np.full(len(problem.costs.days), np.inf)
    return levels if regret(never) - regret(levels) > TIE else never


def _about_the_rules(problem: DecisionProblem, rule: Rule, let_go: float) -> Iterator[Note]:
    """What there is to tell of the recommended rule, and of the policy that it is compared with."""
    against = problem.selection.baseline
    if barred := problem.barred(rule.cutoffs):
        yield caution(
            "The rule is on barred days, and ",
            Option("reviews"),
            " gives others.",
            code="rule_on_barred_days",
            meaning=f"The terms of employment do not always allow letting a hire go after "
            f"{days_in_words(barred)}, so the rule cannot be run as it stands.",
        )
    if rule.cutoffs and problem.measure.name:
        yield from _costs_left_out(problem.study)
    if against in problem.rules:
        name = policy_words(against)
        if barred := problem.barred(problem.rules[against].cutoffs):
            yield caution(
                f"The baseline lets hires go after {days_in_words(barred)}, which is barred.",
                code="baseline_on_barred_days",
                meaning=f"The saving is against {name}, which the terms of employment do not "
                "always allow. Against what is really done, it may be quite different.",
            )
        said = any(each.option == f"policies.{against}" for each in problem.study.cautions)
        if not said and (
            doubt := units_caution(let_go, problem.measure, f"In these scenarios, {name}")
        ):
            yield doubt
    elif against != "never":
        yield Note(
            f"{against} is solved for each scenario, as if its parameters were known already. So "
            "it is not a rule that could be run now, and one rule will seldom beat it.",
            code="clairvoyant_baseline",
        )


def _costs_left_out(study: Study) -> Iterator[Note]:
    """A log cannot tell costs, and their defaults are no firm's."""
    given = {*study.fixed, *study.varied}
    if not given & {"hiring_cost", "firing_cost", "vacancy_cost"}:
        yield caution(
            "The study gives no hiring_cost. Put it under [scenario], or a range under "
            "[uncertain], and sweep again.",
            code="free_hires",
            meaning="This takes replacing a worker to cost nothing. If it has a cost, the rule "
            "lets too many go, and the saving is overstated.",
        )
    if study.currency and "unit_cost" not in given:
        yield caution(
            "The study has a currency, but gives no unit_cost. Put it under [scenario], and sweep "
            "again.",
            code="unpriced_measure",
            meaning="No price was put on performance, so the saving is not really in money, and "
            "the cut-offs may be far too strict or too lenient.",
        )

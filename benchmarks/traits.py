"""Specialists, the calendar and slumps: whether a fit finds them, and whether its promise holds.

Each log is of hires who start over 18 months, quit at random, and are let go after day 10 if their
raw figures are among the worst fifth. The best rule for the fitted scenario is then priced on
simulated careers of the true one.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import Row
from retention import RuleCosts, Scenario
from retention.arrays import Floats
from retention.beliefs import Posterior
from retention.estimation import Design, Lots, Panel, diagnose, evidence, fit_traits, totals

COSTS = {"quit_probability": 0.025, "unit_cost": 20, "hiring_cost": 150}
TRUTH = Scenario(
    prior_mean=1, prior_variance=0.03, noise_variance=0.09, learning_rate=-0.05, **COSTS
)
WORKERS, DAYS, SPAN, REVIEWS = 200, 80, 550, [5, 20]
CORRELATION, TASKS, WITHIN, GAP = 0.6, 8, -0.3, 1.0
NEW_CHECKS = ("calendar", "specialists", "two_groups")


class MadeUp(NamedTuple):
    """A log, its workers' abilities, and an average hire's at today's level and the usual mix."""

    design: Design
    ability: Floats
    level: float


def noise(shape: tuple[int, int], correlation: float, rng: np.random.Generator) -> Floats:
    """Rows of a stationary autoregression with variance 1."""
    values = rng.normal(size=shape)
    for day in range(1, shape[1]):
        values[:, day] *= (1 - correlation**2) ** 0.5
        values[:, day] += correlation * values[:, day - 1]
    return values


def made_up(trait: str, rng: np.random.Generator) -> MadeUp:
    """With "specialists" or "none", there are two kinds of task, whose mix differs by worker."""
    days, shape = np.arange(1, DAYS + 1), (WORKERS, DAYS)
    date = 20_000 + rng.integers(-20, SPAN, (WORKERS, 1)).clip(0) + days * 7 // 5
    ability = rng.normal(0, TRUTH.prior_variance**0.5, WORKERS)
    daily = noise(shape, CORRELATION * (trait == "slumps"), rng) * TRUTH.noise_variance**0.5
    sound = TRUTH.prior_mean + ability[:, None] + TRUTH.learning(days) + daily
    # A fall of 0.3 in a year, and a season. The log ends where the season is level.
    years = (date - 20_000 - SPAN) / 365
    shift = (-0.3 * years + 0.1 * (np.cos(2 * np.pi * years) - 1)) * (trait == "calendar")
    value, kinds = sound + shift, trait in ("specialists", "none")
    if kinds:
        mix = np.where(np.arange(WORKERS) % 6, 0.15, 0.9)[:, None]
        second = rng.binomial(TASKS, mix, shape)
        counts = np.stack([TASKS - second, second], axis=-1)
        tasks = rng.normal(0, 0.1, counts.shape) / np.sqrt(counts.clip(1))
        lots = (value + GAP * mix * (trait == "specialists"))[..., None] + [0, WITHIN] + tasks
        value = np.log(np.sum(counts * np.exp(lots), axis=-1) / TASKS)
    early = value[:, :10].mean(axis=1)
    last = np.where(early > np.quantile(early, 0.8), 10, DAYS)
    last = np.minimum(last, rng.geometric(TRUTH.quit_probability, WORKERS))
    seen = (days <= last[:, None]) & ((date <= 20_000 + SPAN) | (days == 1))
    worker, day = np.nonzero(seen)
    panel = Panel(worker, day + 1, value[seen], date=date[seen])
    if not kinds:
        return MadeUp(Design(panel, rate=1.0), ability, TRUTH.prior_mean)
    row, kind = np.nonzero(counts[seen])
    queue = SimpleNamespace(name="queue", levels=["first", "second"], values=kind)
    found = Lots.of(row, lots[seen][row, kind], counts[seen][row, kind] * 1.0, [queue], 1.0)
    level = TRUTH.prior_mean + float(np.mean((value - sound)[seen]))
    return MadeUp(Design(panel, np.full(len(day), float(TASKS)), found, 1.0), ability, level)


class Careers:
    """Simulated hires at a level of 0, on whom any rule for the review days is priced."""

    def __init__(self, correlation: float, hires: int) -> None:
        rng, days, last = np.random.default_rng(0), np.arange(1, 1001), REVIEWS[-1]
        ability = rng.normal(0, TRUTH.prior_variance**0.5, (hires, 1))
        daily = noise((hires, last), correlation, rng) * TRUTH.noise_variance**0.5
        ability, daily = np.vstack([ability, -ability]), np.vstack([daily, -daily])
        value = ability + TRUTH.learning(days[:last]) + daily
        theta = TRUTH.discount_factor
        weight = (theta * (1 - TRUTH.quit_probability)) ** (days - 1)
        spent = np.cumsum(np.exp(value) * weight[:last], axis=1)
        # The days after the last review cost what is expected of them, given the slump then.
        fading, grid = correlation ** (days[last:] - last), np.linspace(-2, 2, 401)
        later = TRUTH.learning(days[last:]) + TRUTH.noise_variance * (1 - fading**2) / 2
        rest = np.interp(daily[:, -1], grid, np.exp(later + np.outer(grid, fading)) @ weight[last:])
        ends = np.subtract(REVIEWS, 1)
        self.spent = np.column_stack([spent[:, ends], spent[:, -1] + np.exp(ability[:, 0]) * rest])
        self.time = (1 - theta) * weight.cumsum()[[*ends, -1]]
        self.averages = value.cumsum(axis=1)[:, ends] / REVIEWS

    def saving(self, levels: Floats, level: float) -> float:
        """In per cent of never screening, where an average hire's ability is ``level``."""
        past = np.column_stack([self.averages + level > levels, np.ones(len(self.spent), bool)])

        def cost(end: Floats) -> float:
            spent = self.spent[np.arange(len(end)), end].mean() * np.exp(level) * TRUTH.unit_cost
            return float((TRUTH.hiring_cost + spent) / self.time[end].mean())

        return 100 * (1 - cost(past.argmax(axis=1)) / cost(np.full(len(past), len(REVIEWS))))


def best_rule(scenario: Scenario) -> tuple[Floats, float]:
    """Its cut-offs' logarithms, and the saving that it promises."""
    costs = RuleCosts([scenario], REVIEWS)
    mean, spread = (each[0] for each in costs.averages())
    never = costs.price(mean + 20 * spread).cost[0]
    found = minimize(
        lambda x: 100 * (costs.price(mean + spread * x).cost[0] / never - 1),
        [1.0, 0.5],
        method="Nelder-Mead",
        options={"xatol": 0.01, "fatol": 1e-3},
    )
    return mean + spread * found.x, -float(found.fun)


def outcome(log: MadeUp, careers: Careers, **traits: str) -> dict[str, float]:
    """What one fit estimates, covers, promises and saves, and which traits it finds."""
    fit = fit_traits(log.design, "power", None, False, **traits)
    scenario, panel = Scenario(**fit.parameters, **COSTS), fit.adjust(log.design)
    sums = totals(panel, evidence(panel, scenario), WORKERS)
    belief = Posterior.after(sums, scenario.prior_covariance)
    doubt = fit.adjustment.effect_variance(log.design, scenario, WORKERS) if fit.adjustment else 0
    error = scenario.prior_mean + belief.ability - log.level - log.ability
    levels, promised = best_rule(scenario)
    checks = [*fit.checks, *diagnose(panel, scenario).checks[4:]]
    return {
        **dict.fromkeys(("slump_correlation", *NEW_CHECKS), 0.0) | fit.values,
        **{x.name: x.p_value < x.level for x in reversed(checks) if x.name in NEW_CHECKS},
        "slumps": fit.traits.slumps is not None,
        "prior_mean": scenario.prior_mean - log.level + TRUTH.prior_mean,
        "covered": np.mean(np.abs(error) < 1.96 * np.sqrt(belief.variance + doubt)),
        "promised": promised,
        "saved": careers.saving(levels, log.level),
    }


def trait_rows(trait: str, logs: int, hires: int) -> Iterator[Row]:
    careers = Careers(CORRELATION * (trait == "slumps"), hires)
    made = [made_up(trait, np.random.default_rng([22, seed])) for seed in range(logs)]
    runs = [outcome(log, careers) for log in made]
    seen = {
        name: np.array([run[name] for run in runs], float)
        for name in runs[0]
        if all(name in run for run in runs)
    }
    what = f"{logs} logs with {'no trait' if trait == 'none' else trait}"
    names = "prior_mean", "learning_rate", "prior_variance", "noise_variance"
    truth = {name: getattr(TRUTH, name) for name in names}
    truth["noise_variance"] += 0.1**2 / TASKS * (trait in ("specialists", "none"))
    truth |= {"slump_correlation": CORRELATION} if trait == "slumps" else {}
    biases = (
        f"{name} {ratios.mean() - 1:+.1%} ± {ratios.std() / logs**0.5:.1%}"
        for name, true in truth.items()
        for ratios in [seen[name] / true]
    )
    yield Row(f"{what}: bias", ", ".join(biases), "none")
    yield Row(
        f"{what}: workers' intervals that cover", f"{seen['covered'].mean():.1%}", "92% or more"
    )
    savings = f"{seen['promised'].mean():.2f}%, {seen['saved'].mean():.2f}%"
    yield Row(f"{what}: saving promised, and true", savings, "at most 0.3 points above")
    alarms = (f"{name} {seen[name].mean():.1%}" for name in ("slumps", *NEW_CHECKS))
    yield Row(f"{what}: found", ", ".join(alarms), "1% at most of what is not there")
    if trait != "none":
        off = [outcome(log, careers, **{trait: "none"}) for log in made[: logs // 4 + 1]]
        covered, promised, saved = (
            np.mean([run[x] for run in off]) for x in ("covered", "promised", "saved")
        )
        measured = f"covered {covered:.1%}, promised {promised:.2f}%"
        yield Row(
            "a quarter of them with that trait turned off",
            measured + f", true {saved:.2f}%" * (trait != "specialists"),
        )


def run(quick: bool) -> list[Row]:
    logs, hires = (3, 2000) if quick else (400, 100_000)
    return [
        row
        for trait in ("none", "specialists", "calendar", "slumps")
        for row in trait_rows(trait, logs, hires)
    ]

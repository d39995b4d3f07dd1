"""Results that are worked out from the stored ones as they are read.

They are selected, filtered, sorted and drawn like any stored variable.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from retention import InputError, Measure
from wording import Note, Option, in_words

from ...variables import OK, Variable
from .cubes import currency, has_own_rates, measure_of, per_year, study_of
from .geometry import crossing_day, cup, cutoff
from .screening import periods, shortest_screening
from .solver_check import COST_ACCURACY, NOT_SOLVED

_ROUNDING = 1e-12

DEFAULT_WITHIN = 1.0
ANNUAL = "cost a year"


@dataclass(frozen=True, kw_only=True)
class DerivedResult(Variable):
    """A result computed from one stored variable.

    ``compute`` may give several results at once, by name. Whoever reads it is told its
    ``caveats``, which see the cells' coordinates, and those results if they were worked out just
    now. One that ``solves`` may solve the model again.
    """

    source: str
    solves: bool = False
    compute: Callable[[xr.Dataset], xr.DataArray | xr.Dataset] = field(repr=False)
    caveats: Callable[[xr.Dataset], Iterable[str]] = field(default=lambda cube: (), repr=False)


def excess(cost: xr.DataArray, best: xr.DataArray) -> xr.DataArray:
    """A cost less the optimal one. Rounding is 0, as is a shortfall within the accuracy."""
    difference, size = cost - best, abs(best)
    negligible = (-COST_ACCURACY * size <= difference) & (difference <= _ROUNDING * size)
    return difference.where(~negligible, 0.0)


def percent(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """Per cent of the whole's size, so that the sign is right for a negative cost. NaN at 0."""
    return 100 * part / abs(whole).where(whole != 0)


def _cost(cube: xr.Dataset, policy: str) -> xr.DataArray:
    if policy not in cube.policy.values.tolist():
        raise InputError(f"The cube has been narrowed to leave out the policy {policy}. Keep it.")
    return cube["policy_cost"].sel(policy=policy, drop=True)


def _increases(cube: xr.Dataset) -> xr.Dataset:
    best = _cost(cube, "optimal")
    increase = excess(cube.policy_cost, best)
    return xr.Dataset({"increase": increase, "increase_pct": percent(increase, best)})


def _savings(cube: xr.Dataset, baseline: str) -> xr.Dataset:
    cost = _cost(cube, baseline)
    saving = excess(cost, _cost(cube, "optimal"))
    return xr.Dataset({"saving": saving, "saving_pct": percent(saving, cost)})


def _annual_savings(cube: xr.Dataset, baseline: str) -> xr.Dataset:
    by_policy = _savings(cube, baseline).saving - _increases(cube).increase
    rounding = abs(by_policy) <= _ROUNDING * abs(cube.policy_cost)
    by_policy = by_policy.where(~rounding, 0.0) * per_year(cube)
    best = by_policy.sel(policy="optimal", drop=True)
    return xr.Dataset({"annual_saving": best, "annual_policy_saving": by_policy})


def _annual_costs(cube: xr.Dataset) -> xr.Dataset:
    rate = per_year(cube)
    best = _cost(cube, "optimal") * rate
    return xr.Dataset({"annual_cost": best, "annual_policy_cost": cube.policy_cost * rate})


def _money_caveats(cube: xr.Dataset) -> Iterator[str]:
    positions, unit = study_of(cube).positions, currency(cube)
    if unit or positions != 1:
        yield Note(
            f"Annual figures are {unit or 'costs'} a year for {positions:,g} "
            f"position{'' if positions == 1 else 's'}. Other costs are discounted totals for one.",
            code="annual_figures",
        )


def _saving_caveats(cube: xr.Dataset, baseline: str, annual: bool = False) -> Iterator[str]:
    if baseline != "never":
        yield Note(f"Savings are against the policy {baseline}.", code="baseline")
    if annual:
        yield from _money_caveats(cube)


def _shortest(cube: xr.Dataset, within: float, solve: bool) -> xr.Dataset:
    days, exact = shortest_screening(cube, within, solve)
    return xr.Dataset({"shortest_screening": days, "screening_exact": exact})


def _fewest(cube: xr.Dataset, within: float, solve: bool) -> xr.DataArray:
    days, exact = shortest_screening(cube, within, solve, any_day=True)
    return days.where(exact == 1)


def _shortest_caveats(cube: xr.Dataset, within: float, solve: bool) -> Iterator[str]:
    days = ", ".join(map(str, sorted(periods(cube).values())))
    yield Note(
        f"The shortest screening is chosen among the study's stored periods ({days} days), each "
        f"with its best boundary. It is infinite where none comes within {within:g}% of the "
        "optimum. The result fewest_screening_days tries every day.",
        code="screening_periods",
    )
    if (cube.screening_exact == 0).any() if "screening_exact" in cube else not solve:
        yield Note(
            "Some scenarios were not solved again. Their shortest screening uses the optimal "
            "boundary cut off, and may be too long. ",
            NOT_SOLVED,
            code="not_solved",
        )


def _fewest_caveats(cube: xr.Dataset, solve: bool) -> Iterator[str]:
    days = cube.get("fewest_screening_days")
    if not solve if days is None else (days.isnull() & (cube.status == OK)).any():
        yield Note(
            "fewest_screening_days is missing where it was not solved for. ",
            NOT_SOLVED,
            code="not_solved",
        )


def _shape_caveats(cube: xr.Dataset) -> Iterator[str]:
    yield Note(
        f"The boundary's shape is read from its {cube.tenure.size} stored tenures, up to day "
        f"{cube.tenure[-1].item()}. A cup's day is one of them, a crossing is interpolated "
        "between two, and either is infinite if it has not come by the last.",
        code="stored_tenures",
    )
    if has_own_rates(cube).any():
        yield Note(
            "Where learning_rate_variance is above 0, the cup is that of a worker who seems to "
            "learn at the mean rate, and there is no one crossing day.",
            code="individual_rates",
        )


def cutoff_words(cube: xr.Dataset) -> str:
    """What a cut-off applies to, as in "average crates an hour"."""
    measure, link = measure_of(cube)
    if link or measure.average == "plain":
        return measure.describe(link or "log")
    return f"{measure.describe('identity')} (the geometric mean, under the log link)"


def cutoff_labels(cube: xr.Dataset) -> dict[str, str]:
    """The ``direction``, ``average`` and ``measure`` of cut-offs, if the study has a measure."""
    measure, link = measure_of(cube)
    if measure == Measure():
        return {}
    average = measure.average_under(link) if link else measure.average or "the link's own"
    adjusted = measure.adjusted_for and f"adjusted for {in_words(measure.adjusted_for)}"
    name = ", ".join(filter(None, [measure.name, adjusted or ""]))
    return {"direction": measure.direction, "average": average, "measure": name}


def model_scale_caveats(name: str, cube: xr.Dataset) -> Iterator[str]:
    """For a stored result that could be taken for a cut-off."""
    if name in ("boundary", "performance_boundary") and measure_of(cube)[0].higher_is_better:
        yield Note(
            f"{name} is on the model's scale, where lower is better, and not in the units that are "
            "measured. The result cutoff is in those.",
            code="model_scale",
        )


def _cutoff_caveats(cube: xr.Dataset) -> Iterator[str]:
    yield Note(
        f"A worker is let go whose {cutoff_words(cube)}, over all their days so far, is "
        f"{measure_of(cube)[0].direction} the cut-off.",
        code="measure",
    )
    if has_own_rates(cube).any():
        yield Note(
            "cutoff is missing where learning_rate_variance is above 0, since the best policy "
            "then looks at a worker's trend too. `retention recommend` finds the best cut-offs.",
            code="individual_rates",
        )


def declare(
    within: float = DEFAULT_WITHIN, baseline: str = "never", solve: bool = True
) -> dict[str, DerivedResult]:
    """Every derived result, with savings against the ``baseline`` policy.

    Screening must come ``within`` per cent of the optimum, and is solved again if ``solve`` is set.
    """
    if not 0 <= within < np.inf:
        raise InputError(
            Note(Option("within"), f" has {within:g}, but it must be a percentage of 0 or more.")
        )
    saved = f"saving over {'never screening' if baseline == 'never' else baseline}"
    near = f"within {within:g}% of the optimum"
    of_costs = partial(DerivedResult, source="policy_cost")
    increase = partial(of_costs, dimension="policy", compute=_increases)
    saving = partial(
        of_costs,
        compute=partial(_savings, baseline=baseline),
        caveats=partial(_saving_caveats, baseline=baseline),
    )
    annual_saving = partial(
        of_costs,
        compute=partial(_annual_savings, baseline=baseline),
        caveats=partial(_saving_caveats, baseline=baseline, annual=True),
    )
    annual_cost = partial(of_costs, compute=_annual_costs, caveats=_money_caveats)
    shortest = partial(
        of_costs,
        compute=partial(_shortest, within=within, solve=solve),
        caveats=partial(_shortest_caveats, within=within, solve=solve),
        solves=True,
    )
    shape = partial(DerivedResult, source="boundary", compute=cup, caveats=_shape_caveats)
    results = (
        DerivedResult(
            "cutoff",
            "measured average above which a worker is let go",
            "performance",
            "tenure",
            source="boundary",
            compute=cutoff,
            caveats=_cutoff_caveats,
        ),
        increase("increase", "policy's cost over the optimum", "cost"),
        increase("increase_pct", "policy's cost over the optimum", "%"),
        saving("saving", saved, "cost"),
        saving("saving_pct", saved, "%"),
        annual_cost("annual_cost", "cost a year under the optimal policy", ANNUAL),
        annual_cost("annual_policy_cost", "cost a year under the policy", ANNUAL, "policy"),
        annual_saving("annual_saving", f"best policy's yearly {saved}", ANNUAL),
        annual_saving("annual_policy_saving", f"policy's yearly {saved}", ANNUAL, "policy"),
        shortest("shortest_screening", f"shortest screening {near}", "days"),
        shortest(
            "screening_exact", f"1 if the shortest screening {near} is exact, 0 if a bound", "1"
        ),
        of_costs(
            "fewest_screening_days",
            f"fewest days of screening {near}",
            "days",
            compute=partial(_fewest, within=within, solve=solve),
            caveats=partial(_fewest_caveats, solve=solve),
            solves=True,
        ),
        shape("cupped", "1 if the boundary dips, then climbs", "1"),
        shape("cup_depth", "depth of the boundary's dip", "ability"),
        shape("cup_day", "tenure at the bottom of the dip", "days"),
        shape(
            "crossing_day",
            "tenure from which an average worker is kept",
            "days",
            compute=partial(crossing_day, of_pool=False),
        ),
        shape(
            "pool_crossing_day",
            "tenure from which the pool's mean performance is enough",
            "days",
            compute=partial(crossing_day, of_pool=True),
        ),
    )
    return {result.name: result for result in results}


DERIVED = declare()

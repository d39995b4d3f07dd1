"""``simulate``: a policy's cost by Monte Carlo, with its standard error."""

from wording import Note, Option, suggest

from ..errors import InputError
from ..policies.outcomes import Simulation
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.limits import MIN_HIRES, whole_number
from ..scenario.scenario import Scenario
from .evaluate import check_arguments
from .solvers import solver_for


def simulate(
    scenario: Scenario,
    policy: Policy | Rule,
    hires: int = 10_000,
    seed: int | None = None,
    estimator: str = "reduced",
) -> Simulation:
    """Estimate a policy's cost by Monte Carlo.

    Parameters
    ----------
    scenario, policy
        As for ``evaluate``.
    hires
        How many to simulate.
    seed
        The same seed gives the same result.
    estimator
        ``"plain"`` is the paper's Table 1. ``"reduced"`` has the same mean for every policy, and
        control variates make its variance far smaller.

    Returns
    -------
    Simulation
        The cost with its standard error, and who left when.

    Examples
    --------
    >>> round(simulate(Scenario(), Rule({20: 0.6}), seed=1).fired_fraction, 1)
    0.3
    """
    check_arguments(scenario, policy)
    hires = whole_number(Option("hires"), hires, MIN_HIRES)
    solver = solver_for(scenario)
    estimators = {"reduced": solver.reduced_estimate, "plain": solver.plain_estimate}
    if estimator not in estimators:
        raise InputError(
            Note(Option("estimator"), f" has {estimator!r}. {suggest(str(estimator), estimators)}")
        )
    seed = None if seed is None else whole_number(Option("seed"), seed, 0)
    estimate = estimators[estimator](scenario, policy, hires, seed)
    return Simulation(scenario, *estimate, solver.ACCURACY)

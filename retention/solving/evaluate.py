"""``evaluate``: the exact cost of any policy, and the fate of hires under it."""

from ..errors import InputError
from ..policies.outcomes import Evaluation
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.limits import MAX_REFINE, whole_number
from ..scenario.scenario import Scenario
from .solvers import solver_for


def evaluate(scenario: Scenario, policy: Policy | Rule, *, refine: int = 1) -> Evaluation:
    """Evaluate a policy exactly, by carrying the distribution of beliefs forward.

    Parameters
    ----------
    scenario
        The truth under which the policy is priced.
    policy
        A ``Policy`` or a ``Rule``. It is followed as it stands, whatever the review days.
    refine
        Makes the grid that many times finer, and tightens every truncation with it.

    Returns
    -------
    Evaluation
        The policy's cost, and who leaves when.

    Examples
    --------
    >>> round(evaluate(Scenario(), Policy.never()).cost, 2)
    1686.74
    """
    check_arguments(scenario, policy)
    refine = whole_number("refine", refine, 1, MAX_REFINE)
    return solver_for(scenario).evaluate(scenario, policy, refine)


def check_arguments(scenario: object, policy: object) -> None:
    """Refuse what is not a scenario and a policy."""
    if not (isinstance(scenario, Scenario) and isinstance(policy, Policy | Rule)):
        raise InputError(
            f"Expected a Scenario and a Policy or Rule, but got a {type(scenario).__name__} and a "
            f"{type(policy).__name__}. Use solution.policy, Policy(thresholds) or Rule(cutoffs)."
        )

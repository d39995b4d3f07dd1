"""``simulate``: a policy's cost by Monte Carlo, with its standard error."""

from ..arrays import Floats
from ..errors import InputError, suggest
from ..scenario.limits import INDEX_ACCURACY, MIN_HIRES, RATES_ACCURACY, whole_number
from ..scenario.scenario import Scenario
from .departures import Departures
from .evaluate import check_arguments
from .monte_carlo import plain_estimate, reduced_estimate
from .policy import Policy
from .rule import Rule

_ESTIMATORS = {"reduced": reduced_estimate, "plain": plain_estimate}


class Simulation(Departures):
    """A policy's simulated ``cost`` and its ``standard_error``, and who left when."""

    def __init__(
        self, scenario: Scenario, cost: float, standard_error: float, fates: Floats
    ) -> None:
        super().__init__(scenario, fates)
        self.cost, self.standard_error = cost, standard_error

    def z_score(self, exact: float) -> float:
        """The simulated cost less ``exact``, in standard errors.

        Where nothing is left to chance, the solver's stated accuracy is the yardstick instead.
        """
        share = RATES_ACCURACY if self.scenario.learning_rate_variance else INDEX_ACCURACY
        accuracy = share * max(abs(exact), self.scenario.cost_scale)
        return (self.cost - exact) / max(self.standard_error, accuracy, 1e-250)

    def __repr__(self) -> str:
        return f"Simulation(cost={self.cost:.8g}, standard_error={self.standard_error:.3g})"

    def _repr_html_(self) -> str:
        cost = f"{self.cost:,.6g} ± {self.standard_error:.2g}"
        return self._table("Simulation", [("discounted cost", cost)], self.cost)


def simulate(
    scenario: Scenario,
    policy: Policy | Rule,
    hires: int = 10_000,
    seed: int | None = None,
    estimator: str = "reduced",
) -> Simulation:
    """Estimate a policy's cost from that many hires. The same seed gives the same result.

    ``"plain"`` is the paper's Table 1. ``"reduced"`` has the same mean for every policy, and a far
    smaller variance.
    """
    check_arguments(scenario, policy)
    hires = whole_number("hires", hires, MIN_HIRES)
    if estimator not in _ESTIMATORS:
        raise InputError(f"estimator has {estimator!r}. {suggest(str(estimator), _ESTIMATORS)}")
    seed = None if seed is None else whole_number("seed", seed, 0)
    estimate = _ESTIMATORS[estimator](scenario, policy, hires, seed)
    return Simulation(scenario, *estimate)

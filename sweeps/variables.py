"""Every variable of a cube, declared once. Arrays, attributes and docs follow from this."""

from dataclasses import dataclass

PENDING, OK, FAILED = 0, 1, 2


@dataclass(frozen=True)
class Variable:
    """A result, with the dimension that it has beyond the study's own, if any."""

    name: str
    description: str
    unit: str
    dimension: str | None = None
    dtype: str = "float64"


_DECLARED = (
    Variable("gittins_index", "expected discounted cost under the optimal policy", "cost"),
    Variable("simulated_cost", "the optimal policy's cost, by simulation", "cost"),
    Variable("simulated_cost_se", "standard error of the simulated cost", "cost"),
    Variable("validation_z", "simulated cost less the index, in standard errors", "1"),
    Variable("status", "0 pending, 1 ok, 2 failed", "1", dtype="uint8"),
    Variable("boundary", "posterior mean above which a worker is let go", "ability", "tenure"),
    Variable(
        "performance_boundary",
        "expected next-day performance of a worker at the boundary",
        "performance",
        "tenure",
    ),
    Variable("fired_by", "fraction of hires let go by this tenure", "1", "tenure"),
    Variable("quit_by", "fraction of hires who quit by this tenure", "1", "tenure"),
    Variable("policy_cost", "expected discounted cost under the policy", "cost", "policy"),
    Variable("fired_fraction", "fraction of hires ever let go under the policy", "1", "policy"),
    Variable("expected_tenure", "mean days that a hire works under the policy", "days", "policy"),
)

VARIABLES = {variable.name: variable for variable in _DECLARED}

# Only a cube in which workers may have learning rates of their own has these. Where all have the
# same rate, they are 0.
_OF_RATES = (
    Variable("boundary_slope", "the boundary's slope in a worker's own rate", "ability", "tenure"),
    Variable("ignoring_rates_cost", "extra cost of acting as if all learn at one rate", "cost"),
)
RATE_VARIABLES = {variable.name: variable for variable in _OF_RATES}
ALL_VARIABLES = VARIABLES | RATE_VARIABLES

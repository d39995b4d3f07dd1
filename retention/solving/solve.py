"""``solve``: check the options, run a method, and label its answer."""

from collections.abc import Iterable

from ..daily.timeline import Scope
from ..errors import InputError, suggest
from ..policies.policy import Policy
from ..scenario.limits import DEFAULT_HORIZON, MAX_DAYS, MAX_HORIZON, MAX_REFINE, whole_number
from ..scenario.scenario import Scenario
from .fast.problem import Problem
from .solution import Solution

METHODS = ("fast", "trinomial")


def solve(
    scenario: Scenario,
    method: str = "fast",
    *,
    horizon: int = DEFAULT_HORIZON,
    screen_until: int | None = None,
    reviews: Iterable[int] | None = None,
    refine: int = 1,
    kappa: int | None = None,
    p_max: float | None = None,
    grid_days: int | None = None,
    tolerance: float | None = None,
    smooth: bool | None = None,
) -> Solution:
    """Find the Gittins index of a new hire, and the boundary at which to fire.

    The boundary is accurate at every tenure up to ``horizon``. With ``screen_until``, the result is
    the best policy that fires only through that day. With ``reviews``, it is the best that fires
    only after those days, as far as the scenario's own review days allow.

    The fast method chooses its own grid; ``refine`` makes that so many times finer. The other
    options are those of the paper's method, ``"trinomial"``: ``kappa`` steps a day (30), the
    largest probability of a step up ``p_max`` (0.475), the days in the tree ``grid_days`` (12 mean
    tenures), the width at which bisection stops ``tolerance`` (0.1), and whether to ``smooth`` the
    boundary's steps (True).
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a Scenario, but got a {type(scenario).__name__}.")
    if method not in METHODS:
        raise InputError(f"method has {method!r}. {suggest(str(method), METHODS)}")
    horizon = whole_number("horizon", horizon, 1, MAX_HORIZON)
    refine = whole_number("refine", refine, 1, MAX_REFINE)
    if screen_until is not None:
        screen_until = whole_number("screen_until", screen_until, 0, MAX_DAYS)
    asked = None if reviews is None else _review_days(reviews)
    scope = Scope(horizon, screen_until, asked, refine)
    tree = {
        "kappa": kappa,
        "p_max": p_max,
        "grid_days": grid_days,
        "tolerance": tolerance,
        "smooth": smooth,
    }
    given = {name: value for name, value in tree.items() if value is not None}
    if method == "fast" and given:
        raise InputError(*(f"{name} is an option of the trinomial method only." for name in given))
    if scenario.learning_rate_variance:
        from .rates.solution import solve_rates

        return solve_rates(scenario, scope, method)
    if method == "fast":
        index, boundary = Problem(scenario, scope).solve()
    else:
        if refine != 1:
            raise InputError("refine is an option of the fast method only. Use a larger kappa.")
        from .trinomial import solve_on_tree

        index, boundary = solve_on_tree(scenario, scope, **given)  # type: ignore[arg-type]
    return Solution(scenario, index, Policy(boundary), horizon, method, screen_until, refine, asked)


def _review_days(reviews: Iterable[int]) -> tuple[int, ...]:
    if isinstance(reviews, str) or not isinstance(reviews, Iterable):
        raise InputError(f"reviews has {reviews!r}, but it must be a list of days, like [5, 20].")
    return tuple(sorted({whole_number("reviews", day, 1, MAX_HORIZON) for day in reviews}))

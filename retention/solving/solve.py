"""``solve``: check the options, run a method, and label its answer."""

from collections.abc import Iterable

from wording import Note, Option, suggest

from ..common_rate.solution import Solution
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..scenario.limits import DEFAULT_HORIZON, MAX_DAYS, MAX_HORIZON, MAX_REFINE, whole_number
from ..scenario.scenario import Scenario
from .solvers import solver_for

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
    """Find the Gittins index of a new hire, and the boundary above which a worker is let go.

    Parameters
    ----------
    scenario
        The employer's problem.
    method
        ``"fast"`` chooses its own grid. ``"trinomial"`` is the paper's method.
    horizon
        The boundary is accurate at every tenure up to this.
    screen_until
        Find the best policy that lets nobody go after this day.
    reviews
        Find the best policy that acts only after these days, as far as the terms allow them.
    refine
        Makes the fast method's grid so many times finer.
    kappa, p_max, grid_days, tolerance, smooth
        The trinomial method's steps a day (30), largest probability of a step up (0.475), days in
        the tree (12 mean tenures), width at which bisection stops (0.1), and whether to smooth
        the boundary's steps (True).

    Returns
    -------
    Solution
        The index and the policy. It is a ``RateSolution`` where learning rates differ.

    Examples
    --------
    >>> round(solve(Scenario()).gittins_index, 2)
    1359.15
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a Scenario, but got a {type(scenario).__name__}.")
    if method not in METHODS:
        raise InputError(
            Note(Option("method"), f" has {method!r}. {suggest(str(method), METHODS)}")
        )
    horizon = whole_number(Option("horizon"), horizon, 1, MAX_HORIZON)
    refine = whole_number("refine", refine, 1, MAX_REFINE)
    if screen_until is not None:
        screen_until = whole_number(Option("screen_until"), screen_until, 0, MAX_DAYS)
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
        raise InputError(
            *(Note(Option(name), " is an option of the trinomial method only.") for name in given)
        )
    return solver_for(scenario).solve(scenario, scope, method, given)


def _review_days(reviews: Iterable[int]) -> tuple[int, ...]:
    if isinstance(reviews, str) or not isinstance(reviews, Iterable):
        raise InputError(
            Note(
                Option("reviews"), f" has {reviews!r}, but it must be a list of days, like [5, 20]."
            )
        )
    return tuple(sorted({whole_number(Option("reviews"), day, 1, MAX_HORIZON) for day in reviews}))

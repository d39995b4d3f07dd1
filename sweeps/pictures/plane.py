"""The boundary in the plane of ability and learning rate."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from retention import LINKS, InputError, Measure, Solution
from retention.arrays import Floats

from .labels import set_y_label
from .style import COLOURS, new_figure

_DEVIATIONS = math.sqrt(-2 * math.log(0.05))  # The ellipse that holds 95% of hires
_MOST_DAYS = 4


def plot_plane(
    solution: Solution, tenure: Sequence[int] | None = None, measure: Measure | None = None
) -> Figure:
    """Draw who is let go after each of a few days, by their estimated ability and learning rate.

    Parameters
    ----------
    solution
        What ``solve`` returned for a scenario with a ``learning_rate_variance``.
    tenure
        Those days.
    measure
        With one, ability is shown as the figure that it gives on a typical day before any learning.
        Without one, it is on the model's scale.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> solution = solve(Scenario(learning_rate_variance=0.0025), reviews=[5, 20])
    >>> figure = plot_plane(solution, [5, 20])
    """
    figure, (panel,) = new_figure()
    figure.set_size_inches(7.2, 5.0)
    draw_plane(solution, panel, tenure, measure)
    return figure


def draw_plane(
    solution: Solution,
    panel: Axes,
    tenure: Sequence[int] | None = None,
    measure: Measure | None = None,
) -> None:
    """The picture of ``plot_plane``, on a panel."""
    s = solution.scenario
    if not s.learning_rate_variance:
        raise InputError(
            "Every worker has the same learning rate here, so there is no plane to draw. "
            "Give a learning_rate_variance."
        )
    measure = None if measure == Measure() else measure
    side = measure.direction if measure else "above"

    def shown(ability: ArrayLike) -> Floats:
        levels = np.asarray(ability, float)
        if measure is None:
            return levels
        with np.errstate(over="ignore"):
            figures = measure.from_model(LINKS[s.link].forward(levels), s.link)
        return np.where(np.isfinite(levels), figures, np.nan)

    across, up = math.sqrt(s.learning_rate_variance), math.sqrt(s.prior_variance)
    angle, lean = np.linspace(0, 2 * math.pi, 181), math.acos(s.learning_correlation)
    panel.fill(
        s.learning_rate + _DEVIATIONS * across * np.cos(angle),
        shown(s.prior_mean + _DEVIATIONS * up * np.cos(angle - lean)),
        facecolor="0.92",
        edgecolor="0.7",
        label="95% of hires, once known",
    )
    panel.plot(s.learning_rate, shown(s.prior_mean), "+", color="0.35", label="average hire")
    rates = s.learning_rate + across * np.linspace(-3, 3, 61)
    middles = [s.prior_mean - 3 * up, s.prior_mean + 3 * up]
    days = _distinct_days(solution.landmarks()) if tenure is None else tenure
    for i, day in enumerate(days):
        boundary, colour = solution.boundary(day, learning_rate=rates), COLOURS[i % len(COLOURS)]
        label = f"after day {day}"
        if np.isfinite(boundary).all():
            middles += [boundary[25], boundary[35]]
        else:
            label += ": keep all" if boundary[0] > 0 else ": let all go"
        panel.plot(rates, shown(boundary), color=colour, label=label)
    pad = 0.1 * (max(middles) - min(middles)) or 1.0
    panel.set(
        xlim=(rates[0], rates[-1]), ylim=sorted(shown([min(middles) - pad, max(middles) + pad]))
    )
    panel.set_title(f"Let go {side} the day's line")
    height = 0.95 if side == "above" else 0.03
    panel.text(0.98, height, "let go", transform=panel.transAxes, ha="right", color="0.35")
    panel.set_xlabel("Estimated learning rate (lower is faster)")
    if measure:
        set_y_label(
            panel,
            f"Estimated {measure.name or 'figure'} before learning (not their average so far)",
        )
    else:
        panel.set_ylabel("Estimated ability (lower is better)")
    panel.legend(
        frameon=False, loc="lower left" if side == "above" else "upper left", fontsize="small"
    )


def _distinct_days(days: list[int]) -> list[int]:
    """The first few review days that differ enough to be told apart."""
    if len(days) <= _MOST_DAYS:
        return days
    chosen = days[:1]
    for day in days:
        if day >= 4 * chosen[-1]:
            chosen.append(day)
    return chosen[:_MOST_DAYS]

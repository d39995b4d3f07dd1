"""Pictures of solved scenarios: the paper's two figures, and one scenario's policy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from retention import (
    LEARNERS,
    LINKS,
    Measure,
    Scenario,
    Solution,
    average_cautions,
    evaluate,
    solve,
)
from wording import cautions_among, cutoff_text

from .labels import fit_cutoffs, set_warnings, set_y_label
from .plane import draw_plane
from .style import COLOURS, marks, new_figure

_MOST_LABELLED = 6


def plot_solution(solution: Solution, measure: Measure | None = None) -> Figure:
    """Draw one scenario's cut-offs, who has left by each tenure, and the boundary behind them.

    Parameters
    ----------
    solution
        What ``solve`` returned.
    measure
        It gives the cut-offs their name, their direction and their kind of average.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> crates = Measure("crates an hour", higher_is_better=True, average="plain")
    >>> plot_solution(solve(Scenario()), crates).axes[0].get_ylabel()
    'Average crates an hour'
    """
    figure, (measured, leavers, ability, performance) = new_figure(columns=2, rows=2)
    _draw_cutoffs(solution, measure or Measure(), measured)
    _draw_one(solution, ability, performance)
    if measure and measure.higher_is_better:
        for panel in ability, performance:
            panel.set_title(f"{panel.get_title()}, on the model's scale of cost")
    if solution.scenario.learning_rate_variance:
        measured.set_title("The best rule on the measured average alone")
        ability.set_title("By ability, at the mean learning rate")
        performance.clear()
        draw_plane(solution, performance, measure=measure)
    days, exact = _days(solution), evaluate(solution.scenario, solution.policy)
    leavers.plot(days, exact.fired_by(days), color=COLOURS[1], label="let go")
    leavers.plot(days, exact.quit_by(days), color=COLOURS[2], label="quit")
    leavers.set(title="Who has left", xlabel="Tenure (days, log scale)", ylabel="Share of hires")
    leavers.set(xscale="log", ylim=(0, 1))
    leavers.xaxis.set_major_formatter("{x:g}")
    leavers.yaxis.set_major_formatter(PercentFormatter(1))
    leavers.legend(frameon=False)
    rough = average_cautions(solution.scenario, measure or Measure())
    set_warnings(
        figure, [f"Caution: {x.meaning}" for x in cautions_among([*solution.notes, *rough])]
    )
    return figure


def paper_figures() -> tuple[Figure, Figure]:
    """Draw the paper's two figures.

    Returns
    -------
    tuple of matplotlib.figure.Figure
        Figure 1, the boundary on both scales, and Figure 2, the same at three learning rates.

    Examples
    --------
    >>> first, second = paper_figures()
    """
    first, panels = new_figure(columns=2)
    _draw_one(solve(Scenario()), *panels)
    first.suptitle("Figure 1: the stopping boundary")
    second, (ability, performance) = new_figure(columns=2)
    for colour, (name, rate) in zip(COLOURS, LEARNERS.items(), strict=False):
        solution = solve(Scenario(learning_rate=rate))
        _draw_boundaries(solution, ability, performance, colour, f"{name} learners, b = {rate}")
    performance.legend(frameon=False)
    second.suptitle("Figure 2: stopping boundaries at three learning rates")
    return first, second


def _days(solution: Solution) -> np.ndarray:
    return np.arange(1, solution.horizon + 1)


def _draw_cutoffs(solution: Solution, measure: Measure, panel: Axes) -> None:
    scenario, days = solution.scenario, _days(solution)
    link, cutoffs = scenario.link, solution.cutoff(days, measure)
    cutoffs[measure.keeps_all(cutoffs, link) | measure.keeps_none(cutoffs, link)] = np.nan
    usual = LINKS[link].forward(scenario.prior_mean + scenario.mean_learning(days))
    usual = measure.from_own_average(usual, link, measure.gap(scenario, days))
    panel.plot(days, cutoffs, **marks(cutoffs), label=f"cut-off: let go {measure.direction} it")
    panel.plot(days, usual, "--", color="0.35", linewidth=1.2, label="average worker")
    panel.set(
        title="By the measured average so far", xlabel="Tenure (days, log scale)", xscale="log"
    )
    set_y_label(panel, measure.describe(link))
    panel.xaxis.set_major_formatter("{x:g}")
    if link == "log":
        fit_cutoffs(panel, measure)
    if (reviews := np.flatnonzero(np.isfinite(cutoffs))).size <= _MOST_LABELLED:
        panel.margins(y=0.2)
        for i in reviews:
            text = f"day {days[i]}: {cutoff_text(cutoffs[i])}"
            panel.annotate(text, (days[i], cutoffs[i]), (5, 4), textcoords="offset points", size=9)
    panel.legend(framealpha=1)  # Without its frame, the legend's dot would read as a cut-off.


def _draw_one(solution: Solution, ability: Axes, performance: Axes) -> None:
    days = _days(solution)
    _draw_boundaries(solution, ability, performance, COLOURS[0], "boundary: let go above it")
    average = np.full(days.size, solution.scenario.prior_mean)
    for panel, values in (ability, average), (performance, solution.average_performance(days)):
        panel.plot(days, values, "--", color="0.35", linewidth=1.2, label="average worker")
        panel.legend(framealpha=1)


def _draw_boundaries(
    solution: Solution, ability: Axes, performance: Axes, colour: str, label: str
) -> None:
    days = _days(solution)
    shown = np.isfinite(solution.boundary(days))
    for panel, values, title, quantity in (
        (ability, solution.boundary(days), "By ability", "Posterior mean of A"),
        (performance, solution.performance_boundary(days), "By performance", "Expected Z next day"),
    ):
        line = np.where(shown, values, np.nan)
        panel.plot(days, line, **marks(line), color=colour, label=label)
        panel.set(title=title, xlabel="Tenure (days)", ylabel=f"{quantity} (lower is better)")

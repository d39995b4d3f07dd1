"""The picture of a recommendation: the rule, and its saving over the scenarios."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from wording import money, share

from ..analysis.rules.phrases import policy_words
from ..analysis.rules.recommendation import Recommendation
from .labels import fit_cutoffs, number_ticks, set_caption, set_title, set_warnings, set_y_label
from .lettering import literal
from .style import COLOURS, new_figure

_BINS = 30


def plot_recommendation(found: Recommendation) -> Figure:
    """Draw the cut-offs by review day, and how the saving a year varies over the scenarios.

    Parameters
    ----------
    found
        What ``recommend`` returned. One that was read back from a store has no savings by scenario,
        and so only the first panel.

    Returns
    -------
    matplotlib.figure.Figure
        Any cautions stand above its panels.

    Examples
    --------
    >>> figure = plot_recommendation(recommend("results/small", "hiring_cost=10"))
    """
    figure, (rule, *saving) = new_figure(columns=2 if found.annual_savings.size else 1)
    _draw_rule(found, rule)
    for panel in saving:
        _draw_savings(found, panel)
    set_warnings(figure, [f"Caution: {each.meaning}" for each in found.cautions])
    set_caption(figure, found.replay_words[:1])
    return figure


def plot_savings(found: Recommendation) -> Figure:
    """The second panel alone."""
    figure, (panel,) = new_figure()
    _draw_savings(found, panel)
    return figure


def _draw_rule(found: Recommendation, panel: Axes) -> None:
    """Reviews stand evenly apart, and nothing joins them: nobody is let go in between."""
    panel.set_xticks(range(len(found.reviews)), [str(review.day) for review in found.reviews])
    panel.set(xlabel="Review after day", xlim=(-0.5, len(found.reviews) - 0.5))
    panel.grid(False, axis="x")
    if not found.rows:
        panel.set_yticks([])
        set_title(panel, found.finding)
        return
    below = found.direction == "below"
    shown = [(i, r.cutoff) for i, r in enumerate(found.reviews) if found.rows[i][1][-1].isdigit()]
    if shown:
        places, cutoffs = np.array(shown).T
        panel.hlines(cutoffs, places - 0.35, places + 0.35, COLOURS[1], linewidth=2.5)
        panel.margins(y=0.45)
        if found.link == "log":
            fit_cutoffs(panel, found.measure)
        bottom, top = panel.get_ylim()
        if panel.get_yscale() == "log":
            bottom, top = cutoffs.min() / 2.5, cutoffs.max() * 2.5
        panel.set_ylim(bottom, top)
        edge = bottom if below else top
        panel.bar(places, edge - cutoffs, 0.7, cutoffs, color=COLOURS[1], alpha=0.15)
    size = 10 if len(found.rows) <= 5 else 7
    for i, (_, cutoff, fired) in enumerate(found.rows):
        style: dict[str, Any] = {"ha": "center", "size": size, "textcoords": "offset points"}
        if (level := dict(shown).get(i)) is None:
            panel.annotate(cutoff, (i, 0.5), (0, 0), panel.get_xaxis_transform(), **style)
            continue
        panel.annotate(cutoff, (i, level), (0, 6 if below else -14), weight="bold", **style)
        if len(found.rows) <= 8:
            panel.annotate(f"{fired}\nlet go", (i, level), (0, -26 if below else 6), **style)
    set_y_label(panel, found.measure.describe(found.link))
    if panel.get_yscale() == "linear":
        panel.yaxis.set_major_formatter(number_ticks())
    set_title(panel, found.finding)


def _draw_savings(found: Recommendation, panel: Axes) -> None:
    """A histogram with an edge at 0, so that no bar holds both gains and losses."""
    savings = found.annual_savings
    low, high = min(savings.min(), 0), max(savings.max(), 0)
    width = (high - low) / _BINS or 1.0
    edges = [width * i for i in range(math.floor(low / width), math.floor(high / width) + 2)]
    better = "better" if found.overstates_chance else f"better in {share(found.chance_better)}"
    for part, colour, words in (
        (savings > 0, COLOURS[0], better),
        (savings < 0, COLOURS[1], f"worse in {share(found.chance_worse)}"),
    ):
        if part.any():
            weights = np.full(part.sum(), 1 / savings.size)
            panel.hist(savings[part], edges, weights=weights, color=colour, rwidth=0.9, label=words)
    ties = 1 - found.chance_better - found.chance_worse
    if ties > 1e-9:
        panel.bar(0, ties, width / 2, color="0.6", label=f"the same in {share(ties)}")
    if low == high:
        panel.set_xlim(-10, 10)
    mean = literal(money(found.annual_saving, found.currency))
    panel.axvline(found.annual_saving, color="0.2", linestyle="--", label=f"mean {mean}")
    panel.xaxis.set_major_locator(MaxNLocator(4))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda x, _: literal(money(x, found.currency))))
    panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panel.locator_params(axis="y", steps=[1, 2, 5, 10], nbins=5)
    panel.set(xlabel="Saving a year", ylabel="Share of scenarios")
    panel.margins(y=0.3)
    mean_on_right = found.annual_saving > (low + high) / 2
    panel.legend(frameon=False, loc="upper left" if mean_on_right else "upper right")
    proviso = ", if the model holds" if found.cautions else ""
    set_title(panel, f"The saving against {policy_words(found.compare_with)}{proviso}")

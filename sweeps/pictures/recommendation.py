"""The picture of a recommendation: the rule, and its saving over the scenarios."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from wording import money, share

from ..analysis.rules.recommendation import Recommendation
from ..analysis.rules.wording import policy_words
from .labels import fit_cutoffs, literal, set_title
from .style import COLOURS, new_figure

_BINS = 30


def plot_recommendation(found: Recommendation) -> Figure:
    """The cut-offs by review day, and how the saving a year varies over the scenarios."""
    figure, (rule, saving) = new_figure(columns=2)
    _draw_rule(found, rule)
    _draw_savings(found, saving)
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
        set_title(panel, found.verdict)
        return
    shown = [(i, r.cutoff) for i, r in enumerate(found.reviews) if found.rows[i][1][-1].isdigit()]
    if shown:
        places, cutoffs = np.array(shown).T
        panel.hlines(cutoffs, places - 0.35, places + 0.35, COLOURS[1], linewidth=2.5)
        panel.margins(y=0.35)
        if found.link == "log":
            fit_cutoffs(panel)
        bottom, top = panel.get_ylim()
        if panel.get_yscale() == "log":
            bottom, top = cutoffs.min() / 1.7, cutoffs.max() * 2.5
        panel.set_ylim(bottom, top)
        panel.bar(places, top - cutoffs, 0.7, cutoffs, color=COLOURS[1], alpha=0.15)
    size = 10 if len(found.rows) <= 5 else 7
    for i, (_, cutoff, fired) in enumerate(found.rows):
        style: dict[str, Any] = {"ha": "center", "size": size, "textcoords": "offset points"}
        if (level := dict(shown).get(i)) is None:
            panel.annotate(cutoff, (i, 0.5), (0, 0), panel.get_xaxis_transform(), **style)
            continue
        panel.annotate(cutoff, (i, level), (0, -14), weight="bold", **style)
        if len(found.rows) <= 8:
            panel.annotate(f"{fired}\nof hires", (i, level), (0, 6), **style)
    panel.set_ylabel("Average so far, as measured")
    beaten = found.criterion == "mean" and found.saving <= 0
    set_title(panel, found.verdict if beaten else "Let a hire go if his average is above the line")


def _draw_savings(found: Recommendation, panel: Axes) -> None:
    """A histogram with an edge at 0, so that no bar holds both gains and losses."""
    savings = found.annual_savings
    low, high = min(savings.min(), 0), max(savings.max(), 0)
    width = (high - low) / _BINS or 1.0
    edges = [width * i for i in range(math.floor(low / width), math.floor(high / width) + 2)]
    for part, colour, words in (
        (savings > 0, COLOURS[0], f"better in {share(found.chance_better)}"),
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
    set_title(panel, f"The saving against {policy_words(found.compare_with)}")

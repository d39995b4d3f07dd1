"""The picture of a store's answers over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from retention import InputError
from wording import Note, counted, in_words, money

from ..analysis.rules.phrases import policy_words
from .labels import number_ticks, set_caption, set_title, set_y_label, spread_out
from .lettering import literal
from .style import COLOURS, new_figure

Entry = Mapping[str, Any]

_TICKS = 8
# What makes the cut-offs of two versions comparable, and what their savings
_OF_CUTOFFS = ("measure", "direction", "average", "adjusted_for")
_OF_SAVINGS = ("currency", "compare_with")
# A cut-off beyond these lets everybody go.
_LEAST, _MOST = 1e-300, 1e300


def plot_history(entries: Sequence[Entry]) -> Figure:
    """Draw the recommended cut-offs and their saving a year, run by run.

    The picture marks each change of answer, each answer with cautions, and each run that published
    nothing.

    Parameters
    ----------
    entries
        What ``history`` returned, oldest first.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_history(history("results/small"))
    """
    answered = [entry for entry in entries if _has_answer(entry)]
    if not answered:
        raise InputError(
            "No version has an answer to draw. Give the study a [decision] table, and sweep again."
        )
    last = answered[-1]
    rules, savings = (_like(last, entries, keys) for keys in (_OF_CUTOFFS, _OF_SAVINGS))
    figure, (rule, saving) = new_figure(rows=2)
    figure.set_size_inches(9, 6.6)
    saving.sharex(rule)
    _draw_cutoffs(rules, last, rule)
    _draw_savings(savings, last, saving)
    for panel in rule, saving:
        _mark_runs(entries, panel, named=panel is saving)
        handles, words = panel.get_legend_handles_labels()
        if once := dict(zip(words, handles, strict=True)):
            panel.legend(
                once.values(), once, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
            )
    shown = spread_out(len(entries), _TICKS)
    saving.set_xticks(shown, [_when(entries[i]) for i in shown], fontsize=8)
    saving.set(xlabel="Runs, in order", xlim=(-0.5, len(entries) - 0.5))
    rule.tick_params(labelbottom=False)
    unlike = {
        "Cut-offs are not drawn where the measure differs": rules,
        "Savings are not drawn where the currency or the policy compared with differs": savings,
    }
    notes = (
        Note(f"{words}: {counted(left, 'answer')}.", code="not_drawn")
        for words, drawn in unlike.items()
        if (left := len(answered) - sum(map(bool, drawn)))
    )
    set_caption(figure, notes)
    return figure


def _like(last: Entry, entries: Sequence[Entry], keys: Sequence[str]) -> list[Entry]:
    """The entries, with an empty one for each that has no answer or differs in those keys."""
    return [
        entry if _has_answer(entry) and all(entry.get(k) == last.get(k) for k in keys) else {}
        for entry in entries
    ]


def _has_answer(entry: Entry) -> bool:
    return entry.get("version") is not None and entry.get("cutoffs") is not None


def _when(entry: Entry) -> str:
    version = entry.get("version")
    run = entry.get("outcome", "none") if version is None else f"version {version}"
    return f"{run}\n{str(entry.get('published') or entry.get('time') or '')[:10]}"


def _draw_cutoffs(drawn: list[Entry], last: Entry, panel: Axes) -> None:
    rules = [{int(day): x for day, x in entry.get("cutoffs", {}).items()} for entry in drawn]
    runs = [i for i, entry in enumerate(drawn) if entry]
    for day in sorted({day for rule in rules for day in rule}):
        cutoffs = np.array([rules[i].get(day, np.nan) for i in runs], float)
        cutoffs[np.isin(abs(cutoffs), (_LEAST, _MOST))] = np.nan
        (dots,) = panel.plot(runs, cutoffs, "o", markersize=5, label=f"after day {day}")
        # Level until the next answer: a slope would show cut-offs for runs that published none.
        panel.hlines(cutoffs, runs, [*runs[1:], len(drawn) - 0.5], dots.get_color())
    for i in (i for i in runs if not rules[i]):
        panel.axvspan(i - 0.4, i + 0.4, color="0.9", zorder=0, label="no rule worth having")
    average = "geometric mean" if last.get("average") == "geometric" else "average"
    if last.get("adjusted_for"):
        average += f", adjusted for {in_words(last['adjusted_for'])}"
    set_y_label(panel, f"{last['measure']} ({average})" if last.get("measure") else average)
    panel.yaxis.set_major_formatter(number_ticks())
    set_title(panel, f"The best rule at each run: let go {last.get('direction', 'above')} the line")


def _draw_savings(drawn: list[Entry], last: Entry, panel: Axes) -> None:
    currency, baseline = last.get("currency", ""), policy_words(last.get("compare_with", "never"))
    runs = np.array([i for i, entry in enumerate(drawn) if entry])
    mean, low, high = (
        np.array([drawn[i].get(f"annual_saving{end}") for i in runs], float)
        for end in ("", "_low", "_high")
    )
    doubted = np.array([bool(drawn[i].get("cautions")) for i in runs])
    panel.axhline(0, color="0.3", linewidth=1)
    if (low < high).any():
        panel.vlines(runs, low, high, COLOURS[0], alpha=0.25, linewidth=5, label="95% of scenarios")
    for chosen, face, words in (~doubted, COLOURS[0], "mean"), (doubted, "white", "with cautions"):
        if chosen.any():
            panel.plot(runs[chosen], mean[chosen], "o", color=COLOURS[0], mfc=face, label=words)
    panel.yaxis.set_major_formatter(FuncFormatter(lambda x, _: literal(money(x, currency))))
    set_title(panel, f"Its forecast saving a year, against {baseline}")


def _mark_runs(entries: Sequence[Entry], panel: Axes, named: bool) -> None:
    for i, entry in enumerate(entries):
        if entry.get("version") is None:
            style, colour, words = ":", "0.55", "nothing published"
        elif entry.get("changed"):
            style, colour, words = "--", "0.3", "the answer changed"
        else:
            continue
        panel.axvline(i, linestyle=style, color=colour, linewidth=1, zorder=1, label=words * named)

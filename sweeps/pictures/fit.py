"""The picture of how well a fit suits its log."""

import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator

from ..logs.fit import Fit
from .style import COLOURS, new_figure, save_figure

_BAND: dict[str, Any] = {"color": "0.85", "linewidth": 0, "label": "95% range under the model"}


def plot_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Draw a fit's learning curve, and its forecast errors' means, quantiles and autocorrelation.

    Parameters
    ----------
    fit
        What ``fit_log`` returned.
    path
        The file to write, whose name ends in .png, .svg or .pdf.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> plot_fit(fit_log("examples/synthetic_log.csv", **columns), "fit.png")
    """
    figure, panels = new_figure(columns=2, rows=2)
    for draw, panel in zip((_curve, _errors, _normality, _memory), panels, strict=True):
        draw(panel, fit)
        panel.use_sticky_edges = False
        panel.margins(y=0.15)
        panel.legend(frameon=False, loc="upper center", ncols=2, fontsize="small")
    figure.suptitle(
        f"{fit.counts['workers']:,} workers over {fit.counts['days']:,} days: "
        f"{fit.parameters['link']} link, {fit.parameters['curve']} curve"
    )
    save_figure(figure, path)


def _tenure_axis(panel: Axes) -> None:
    panel.set(xscale="log", xlabel="day of tenure")
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))


def _curve(panel: Axes, fit: Fit) -> None:
    bands = fit.diagnostics.by_tenure
    panel.plot(bands["tenure"], bands["fitted"], label="fitted: an average hire")
    panel.plot(bands["tenure"], bands["observed"], "o", label="observed: those still employed")
    scale = "log of cost" if fit.parameters["link"] == "log" else "cost"
    panel.set(title="Learning curve (letting go pulls the points below it)", ylabel=f"mean {scale}")
    _tenure_axis(panel)


def _errors(panel: Axes, fit: Fit) -> None:
    bands = fit.diagnostics.by_tenure
    reach = 1.96 / np.sqrt(bands["days"])
    panel.fill_between(bands["tenure"], -reach, reach, **_BAND)
    panel.plot(bands["tenure"], bands["mean_error"], "o", color=COLOURS[1], label="mean error")
    panel.set(title="Next-day forecast errors by tenure", ylabel="standard deviations")
    _tenure_axis(panel)


def _normality(panel: Axes, fit: Fit) -> None:
    normal, observed = fit.diagnostics.quantiles
    panel.plot(normal, normal, label="normal")
    panel.plot(normal, observed, ".", label="forecast errors")
    panel.set(title="Normality", xlabel="normal quantile", ylabel="observed quantile")


def _memory(panel: Axes, fit: Fit) -> None:
    lags = fit.diagnostics.autocorrelation
    reach = 1.96 * lags["standard_error"]
    panel.bar(lags["lag"], 2 * reach, bottom=-reach, **_BAND)
    panel.plot(lags["lag"], lags["value"], "o", color=COLOURS[1], label="forecast errors")
    panel.set(title="Autocorrelation within a worker", xlabel="days apart", ylabel="correlation")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))

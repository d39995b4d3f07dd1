"""A study file whose axes span a fit's intervals."""

import json
import os
from pathlib import Path

import numpy as np

from retention import InputError
from retention.estimation import Estimate
from storage import replacing

from .fit import Fit

# These two trade off against their curve's other parameters, so a grid over them would mostly
# hold combinations that the log rules out.
_SHAPES = ("curve_scale", "quit_shape")


def across(estimate: Estimate, count: int) -> list[float]:
    """Values from end to end of the interval. An odd count has the estimate among them."""
    if count % 2 == 0:
        values = np.linspace(estimate.low, estimate.high, count)
    else:
        below, above = (np.linspace(estimate.value, end, count // 2 + 1) for end in estimate[1:])
        values = np.append(below, above)
    return sorted({float(f"{value:.12g}") for value in values})


def write_fitted_study(fit: Fit, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write a study that sweeps each estimate over the ends of its interval and itself."""
    if Path(path).exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or give --force to replace it.")
    swept = {name: each for name, each in fit.estimates.items() if name not in _SHAPES}
    lines = [
        f"# Fitted to {fit.counts['workers']:,} workers over {fit.counts['days']:,} days.",
        "",
        "[scenario]",
        *(f"{k} = {json.dumps(v)}" for k, v in fit.parameters.items() if k not in swept),
        "# A log cannot tell these. unit_cost is the money that one unit of performance costs.",
        "# unit_cost = 1",
        "# hiring_cost = 0",
        "# firing_cost = 0",
        "# annual_discount_rate = 0.1",
    ]
    if "quit_probability" not in swept:
        lines += ["# Turnover was not estimated.", "# mean_tenure = 100"]
    lines += ["", "[axes]  # each estimate, between the ends of its 95% interval"]
    lines += [f"{name} = {across(estimate, 3)}" for name, estimate in swept.items()]
    with replacing(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")

"""Placing each current worker against the boundary."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from retention import DEFAULT_HORIZON, LINKS, PARAMETERS, InputError, Scenario, solve
from retention.estimation import Belief, evidence, totals
from storage.tables import Mask

from .fit import Fit, fit_read, split_options
from .reading.exits import CURRENT
from .reading.log import Log, naming, read_log
from .reading.options import MODEL

ADVICE = (
    "This is a model's advice to a person who decides, not a decision. It assumes that the logged "
    "figure is all that matters and is measured alike for all; that ability is fixed; that all "
    "learn at the same rate; that daily noise is normal and independent; that quitting is "
    "unrelated to ability; and that a new hire can start at once, at the scenario's costs."
)
_ESTIMATED = {"prior_mean", "prior_variance", "noise_variance", "learning_rate"}


@dataclass(frozen=True)
class Assessment:
    """A row for each current worker, the farthest past the boundary first. ``fit`` is None if the
    scenario was given. ``gittins_index`` is a new hire's index, to set a worker's against."""

    workers: pd.DataFrame
    scenario: Scenario
    gittins_index: float
    fit: Fit | None
    notes: list[str]
    advice: str = ADVICE


def assess_log(
    path: str | os.PathLike[str],
    scenario: Scenario | None = None,
    active_within: int = 30,
    **options: Any,
) -> Assessment:
    """Each current worker's ability, index and distance from the boundary. Raises InputError.

    The options are those of ``fit_log`` and any of the scenario's parameters. These win over
    ``scenario`` or, without one, over a fit to the log. With dates and no exit column, workers are
    current if they have a row within ``active_within`` days of the log's last date.
    """
    given = {k: v for k in PARAMETERS if (v := options.pop(k, None)) is not None}
    named = {PARAMETERS[name].spells or name for name in given}
    known = (scenario or Scenario()).replace(**given)
    if active_within < 0:
        raise InputError(f"--active-within has {active_within}, but it must be 0 or more.")
    reading, model = split_options(options | {k: v for k, v in given.items() if k in MODEL})
    with naming(path):
        log, fit = read_log(path, reading, known.link), None
        if scenario is None and not named >= _ESTIMATED:
            fit = fit_read(log, reading, model)
            if "curve_scale" in fit.estimates and named & {"prior_mean", "learning_rate"}:
                raise InputError(
                    "With this curve, a given prior_mean or learning_rate has a meaning only at a "
                    "known scale. Give --curve-scale with it."
                )
            known = fit.scenario.replace(**given)
        current, notes = _current(log, active_within)
    workers, gittins_index = _place(log, current, known)
    if (gaps := int((workers["days_observed"] < workers["tenure"]).sum())) > 0:
        notes.append(
            f"Some days have no observation for {gaps:,} of {len(workers):,} workers. Their "
            "posteriors allow for that, but the boundary is that of someone seen every day, which "
            "is too strict for them."
        )
    if known.hiring_cost == known.firing_cost == 0:
        notes.append(
            "Replacing a worker was taken to cost nothing, which puts the most workers past the "
            "boundary. Give your --hiring-cost and --unit-cost."
        )
    return Assessment(workers, known, gittins_index, fit, (fit or log).notes + notes)


def _current(log: Log, active_within: int) -> tuple[Mask, list[str]]:
    if log.exits is not None:
        current = log.exits == CURRENT
        if not current.any():
            raise InputError("Every worker has quit or was fired, so there is nobody to assess.")
        return current, []
    if log.last_date is None:
        note = "No column says who has left (see --exit), so every worker is taken as current."
        return np.ones(len(log.ids), dtype=bool), [note]
    current = log.last_date.max() - log.last_date <= active_within
    return current, [
        f"No column says who has left (see --exit), so workers with a row in the log's last "
        f"{active_within} days are taken as current (see --active-within)."
    ]


def _place(log: Log, current: Mask, scenario: Scenario) -> tuple[pd.DataFrame, float]:
    belief = Belief.after(totals(log.panel, evidence(log.panel, scenario), len(log.ids)), scenario)
    mean, variance = scenario.prior_mean + belief.ability, belief.variance
    observed = np.bincount(log.panel.worker, minlength=len(log.ids))
    mean, variance, tenure = mean[current], variance[current], log.last_tenure[current]
    solution = solve(scenario, horizon=max(DEFAULT_HORIZON, int(tenure.max())))
    boundary, reach = solution.boundary(tenure), ndtri(0.975) * np.sqrt(variance)
    tomorrow = mean + scenario.learning(tenure + 1)
    workers = pd.DataFrame(
        {
            "worker": [log.ids[i] for i in np.flatnonzero(current)],
            "tenure": tenure,
            "days_observed": observed[current],
            "posterior_mean": mean,
            "posterior_low": mean - reach,
            "posterior_high": mean + reach,
            "expected_performance": LINKS[scenario.link].mean(
                tomorrow, variance + scenario.noise_variance
            ),
            "index": solution.index(posterior_mean=mean, tenure=tenure),
            "boundary": boundary,
            "distance": mean - boundary,
            "advice": np.where(mean > boundary, "review", "keep"),
        }
    )
    ordered = workers.sort_values(["distance", "posterior_mean"], ascending=False, kind="stable")
    return ordered.reset_index(drop=True), solution.gittins_index

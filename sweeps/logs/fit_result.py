"""What a fit returns: its estimates, its checks and its cautions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from retention import Measure, Scenario
from retention.estimation import (
    Check,
    Diagnostics,
    Effect,
    Estimate,
    Joint,
)
from wording import Note, brief, cautions_among, html_table

from .task_mix import TaskMix

_WAYS = {"quit": "quit", "fired": "let go", "left": "left", "current": "current"}


@dataclass(frozen=True)
class Fit:
    """What a log says about the model's parameters. It holds no cell that names a worker.

    Attributes
    ----------
    parameters
        The model that was fitted and the estimates, under ``Scenario``'s field names.
    estimates
        Each estimate with its 95% interval, and the parts of the noise.
    checks
        The tests of the model's assumptions.
    counts
        How many workers, days and exits were used.
    effects
        Those of the conditions that were allowed for.
    joint
        How the estimates move together.
    measure
        What the figures are.
    notes
        What was done with the log. ``cautions`` has those that bear on a decision.
    aic
        Akaike's information criterion, which compares fits to the same rows. Lower is better.
    basis
        What lets another log be measured alike.
    extent
        The number of rows that were read, and their last date.
    file_names
        What the notes call the log's files, if it has several. ``to_dict`` leaves them out.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> fit = fit_log("examples/synthetic_log.csv", **columns)
    >>> fit.measure.name, fit.measure.direction, fit.cautions[0].code
    ('minutes', 'above', 'guessed_turnover')
    """

    parameters: dict[str, Any]
    estimates: dict[str, Estimate]
    checks: list[Check]
    counts: dict[str, int]
    aic: float
    digest: str
    notes: list[str]
    diagnostics: Diagnostics = field(repr=False, compare=False)
    effects: list[Effect] = field(default_factory=list)
    joint: Joint = field(default_factory=lambda: Joint({}, np.eye(0)), repr=False, compare=False)
    basis: TaskMix | None = field(default=None, repr=False, compare=False)
    measure: Measure = field(default_factory=Measure)
    extent: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    file_names: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def cautions(self) -> tuple[Note, ...]:
        """The notes that bear on a decision. Each has a ``code`` and a plain ``meaning``."""
        return cautions_among(self.notes)

    @property
    def scenario(self) -> Scenario:
        """The fitted scenario. What a log cannot tell, such as costs, has its default."""
        return Scenario(**self.parameters)

    @property
    def individual_rates(self) -> bool:
        """Whether each worker was given a learning rate of their own."""
        return "learning_rate_variance" in self.estimates

    @property
    def heading(self) -> str:
        """What was fitted to what, in a line."""
        counts, model = self.counts, self.parameters
        text = f"{counts['workers']:,} workers, {counts['days']:,} days worked"
        if "tasks" in counts:
            text += f", {counts['tasks']:,} tasks"
        if ways := [f"{counts[way]:,} {word}" for way, word in _WAYS.items() if way in counts]:
            text += f" ({', '.join(ways)})"
        rates = ", individual rates" * self.individual_rates
        return f"{text}; {model['link']} link, {model['curve']} curve{rates}"

    def to_dict(self) -> dict[str, Any]:
        """All of the fit, in plain values."""
        bands = self.diagnostics.by_tenure
        return {
            "scenario": self.parameters,
            "measure": self.measure.to_dict(),
            "estimates": {name: each._asdict() for name, each in self.estimates.items()},
            "effects": [effect._asdict() for effect in self.effects],
            "basis": self.basis and self.basis.to_dict(),
            "counts": self.counts,
            "aic": self.aic,
            "checks": {
                check.name: {
                    "finding": check.finding,
                    "p_value": check.p_value,
                    "passed": check.passed,
                    **({"allowed_for": True} if check.allowed_for else {}),
                }
                for check in self.checks
            },
            "residuals_by_tenure": {name: values.tolist() for name, values in bands.items()},
            "digest": self.digest,
            "extent": self.extent,
            "notes": self.notes,
            "cautions": [each.to_dict() for each in self.cautions],
        }

    def _repr_html_(self) -> str:
        estimates = [(name, *each) for name, each in self.estimates.items()]
        estimates += [(each.label, each.value, each.low, each.high) for each in self.effects]
        checks = [
            (check.name, check.result, brief(check.p_value, 2), check.finding)
            for check in self.checks
        ]
        return html_table(
            self.heading, estimates, ("parameter", "estimate", "95% low", "95% high")
        ) + html_table("Checks", checks, ("check", "result", "p", "finding"), self.notes)

"""What a fit made of its log's figures, kept so that another log can be measured alike.

A scenario holds only at the mix of tasks that it was fitted at. Put on its own mix instead, a
month with more long calls would make every worker look slower.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from retention import InputError
from retention.estimation import Adjustment, CurveFit, Design, Lots, Panel
from storage.tables import Floats, plain_name
from wording import Note, Option

from ..conditions import word_key
from .reading.covariates import Covariate
from .reading.log import Log
from .reading.options import LogOptions

_AGAIN = "Fit this log, or one that has them."


@dataclass(frozen=True)
class TaskMix:
    """A day's value is less the effects of its conditions, and plus ``level``.

    ``effects`` has each column's kinds with theirs, or its slope. The other numbers are those of
    ``Adjustment``.
    """

    higher_is_better: bool
    volumes: bool
    effects: dict[str, dict[str, float] | float]
    confounded: bool = False
    level: float = 0.0
    few_tasks: float = 0.0
    day_share: float = 1.0
    task_share: float = 0.0

    @classmethod
    def of(cls, curve: CurveFit, log: Log, options: LogOptions) -> "TaskMix":
        """That of a fit to the log."""
        if (fitted := curve.adjustment) is None:
            return cls(options.higher_is_better, False, {})
        found = {(x.column, x.level): float(np.nan_to_num(x.value)) for x in fitted.effects}
        effects: dict[str, dict[str, float] | float] = {
            name: found[name, None]
            if levels is None
            else {level: found.get((name, level), 0.0) for level in levels}
            for name, levels, _ in (log.tasks.conditions if log.tasks else ())
        }
        centres = sum(found[term[:2]] * term.centre for term in curve.design.terms)
        return cls(
            options.higher_is_better,
            options.has_volumes,
            effects,
            any(effect.confounded for effect in fitted.effects),
            fitted.level + centres,
            float(fitted.coefficients[-1]),
            float(fitted.day_share),
            float(fitted.task_share),
        )

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "TaskMix":
        """As ``Fit.to_dict`` gives it. Raises ValueError, TypeError or AttributeError."""
        basis = cls(**saved)
        numbers = [basis.level, basis.few_tasks, basis.day_share, basis.task_share]
        for each in basis.effects.values():
            numbers += each.values() if isinstance(each, dict) else [each]
        shares = basis.day_share, basis.task_share
        if not all(map(math.isfinite, numbers)) or min(shares) < 0 or not any(shares):
            raise ValueError(saved)
        return basis

    @property
    def adjusts(self) -> bool:
        """Whether the fit allowed for volumes or conditions."""
        return self.volumes or bool(self.effects)

    def faults(self, options: LogOptions) -> Iterator[Note]:
        """How these options would measure a log otherwise than the fit did."""
        direction = Note(Option("higher_is_better", True))
        differences = {direction: (self.higher_is_better, options.higher_is_better)}
        if self.adjusts:
            volumes = Note(Option("volume"), " or ", Option("row_is_task", True))
            differences[volumes] = self.volumes, options.has_volumes
            then, now = (set(map(plain_name, x)) for x in (self.effects, options.adjust_for))
            for name in (*self.effects, *options.adjust_for):
                key = plain_name(name)
                differences[Note(Option("adjust_for", name))] = key in then, key in now
        for what, (fitted, given) in differences.items():
            if fitted != given:
                yield Note(
                    f"The scenario was fitted {'with' if fitted else 'without'} ",
                    what,
                    ", and holds "
                    "only for figures that are measured alike. "
                    f"{'Give it here too' if fitted else 'Leave it out'}, or fit again.",
                    code="measured_otherwise",
                )

    def panel(self, log: Log, design: Design) -> Panel:
        """The log's days, as the fit would have measured and weighed them."""
        if (tasks := log.tasks) and tasks.conditions:
            value = tasks.value - sum(map(self._effect, tasks.conditions))
            lots = Lots.of(tasks.day, value, tasks.volume, tasks.conditions, design.rate)
            design = replace(design, lots=lots)
        coefficients = np.append(np.zeros(len(design.terms)), self.few_tasks)
        adjustment = Adjustment(coefficients, self.level, self.day_share, self.task_share, [])
        return adjustment.apply(design)

    def _effect(self, condition: Covariate) -> Floats:
        """For each row. A small log's amounts may have been read as kinds."""
        name, levels, values = condition
        known = next(x for key, x in self.effects.items() if plain_name(key) == plain_name(name))
        if not isinstance(known, dict):
            try:
                amounts = values if levels is None else np.array(levels, float)[values.astype(int)]
            except ValueError:
                raise InputError(f"{name!r} has words, where the fit had numbers.") from None
            return np.asarray(known * amounts, float)
        known = {word_key(level): effect for level, effect in known.items()}
        if levels is None:
            raise InputError(f"{name!r} has amounts, where the fit had kinds. {_AGAIN}")
        if new := [level for level in levels if word_key(level) not in known]:
            listed = ", ".join(repr(level[:40]) for level in new[:10])
            raise InputError(f"{name!r} has kinds that the fit has not seen: {listed}. {_AGAIN}")
        effects: Floats = np.array([known[word_key(level)] for level in levels])
        return effects.take(values.astype(int))

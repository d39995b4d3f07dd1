"""What a fit made of its log's figures, kept so that another log can be measured alike.

A scenario holds only at the mix of tasks that it was fitted at. Put on its own mix instead, a
month with more long calls would make every worker look slower.

This names kinds of task and periods, so it goes into a saved fit and never into a store.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from retention import InputError
from retention.estimation import UNITS, Adjustment, CurveFit, Design, Offsets, Periods, Slumps
from storage.tables import Floats, plain_name
from wording import Note, Option

from ..conditions import word_key
from .reading.covariates import Covariate
from .reading.log import Log
from .reading.options import LogOptions

# For each column, its kinds with their values or else its slope. A value is a number or a list.
ByKind = dict[str, Any]

_AGAIN = "Fit this log, or one that has them."


@dataclass(frozen=True)
class TaskMix:
    """A day's value is less the ``effects`` of its conditions, and plus ``level``.

    The other numbers are those of ``Adjustment``, and from ``offset`` on those of ``Offsets``.
    ``specialists`` says whether the ``gaps`` hold more than errors.
    """

    higher_is_better: bool
    volumes: bool
    effects: ByKind
    confounded: bool = False
    level: float = 0.0
    few_tasks: float = 0.0
    day_share: float = 1.0
    task_share: float = 0.0
    slumps: Sequence[float] | None = None
    errors: list[list[float]] | None = None
    offset: list[float] | None = None
    gaps: ByKind | None = None
    specialists: bool | None = None
    calendar: str | None = None
    periods: dict[str, list[float]] | None = None
    last_date: str | None = None
    mix_noise: float | None = None

    @classmethod
    def of(cls, curve: CurveFit, log: Log, options: LogOptions) -> "TaskMix":
        """That of a fit to the log."""
        if (fitted := curve.adjustment) is None:
            return cls(options.higher_is_better, False, {})
        design, traits = curve.design, dict[str, Any]()
        effects, centre = _by_kind(fitted.coefficients[:-1], design, log)
        if offsets := fitted.offsets:
            gaps, usual = _by_kind(offsets.gaps, design, log)
            traits = {"offset": (offsets.constant - usual).tolist(), "gaps": gaps}
            traits["specialists"] = curve.traits.mixes is not None
            traits["mix_noise"] = offsets.mix_noise or None
        if offsets and offsets.periods:
            starts = offsets.periods.starts.astype("M8[D]").astype(str).tolist()
            traits["periods"] = dict(zip(starts, offsets.shifts.tolist(), strict=True))
            traits["calendar"] = offsets.periods.unit
            traits["last_date"] = str(np.datetime64(offsets.last_date, "D"))
        return cls(
            options.higher_is_better,
            options.has_volumes,
            effects,
            any(effect.confounded for effect in fitted.effects),
            fitted.level + float(centre),
            float(fitted.coefficients[-1]),
            fitted.day_share,
            fitted.task_share,
            fitted.slumps,
            None if fitted.errors is None else fitted.errors.tolist(),
            **traits,
        )

    def to_dict(self) -> dict[str, Any]:
        """In plain values, without what the fit did not allow for."""
        saved = asdict(self) | {"slumps": self.slumps and list(self.slumps)}
        return {name: value for name, value in saved.items() if value is not None}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "TaskMix":
        """As ``to_dict`` gives it. Raises ValueError, TypeError or AttributeError."""
        mix = cls(**saved)
        shares = mix.day_share, mix.task_share
        correlation, share = (0.0, 1.0) if mix.slumps is None else mix.slumps
        numbers = np.array([mix.level, mix.few_tasks, *shares, *_values(mix.effects)])
        sound = np.isfinite(numbers).all() and min(shares) >= 0 and any(shares)
        sound = sound and -1 < correlation < 1 and 0 <= share <= 1 + 1e-6
        if any(x is not None for x in (mix.offset, mix.gaps, mix.calendar, mix.periods)):
            offsets = np.array([mix.offset, *_values(saved["gaps"]), *(mix.periods or {}).values()])
            sound = sound and offsets.shape[1] and np.isfinite(offsets).all()
            sound = sound and _names(saved["gaps"]) == _names(mix.effects)
        if mix.calendar is not None or mix.periods is not None:
            dates = np.array([*saved["periods"], saved["last_date"]], "M8[D]")
            sound = sound and mix.calendar in UNITS and mix.periods and not np.isnat(dates).any()
        sound = sound and 0 <= (mix.mix_noise or 0) < np.inf
        if mix.errors is not None:
            sound = sound and np.shape(mix.errors)[1:] == (3,) and np.isfinite(mix.errors).all()
        if not sound:
            raise ValueError(saved)
        return mix

    @property
    def adjusts(self) -> bool:
        """Whether the fit allowed for volumes, conditions or traits."""
        return bool(self.volumes or self.effects or self.slumps or self.offset)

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
        for name in ("slumps", "specialists", "calendar"):
            if getattr(self, name) and getattr(options, name) == "none":
                differences[Note(Option(name, "none"))] = False, True
        if options.calendar in UNITS and options.calendar != self.calendar:
            differences[Note(Option("calendar", options.calendar))] = False, True
        if self.calendar and options.date is None:
            differences[Note(Option("date"))] = True, False
        for what, (fitted, given) in differences.items():
            if fitted != given:
                yield Note(
                    f"The scenario was fitted {'with' if fitted else 'without'} ",
                    what,
                    ", and holds only for figures that are measured alike. "
                    f"{'Give it here too' if fitted else 'Leave it out'}, or fit again.",
                    code="measured_otherwise",
                )

    def adjustment(self, log: Log, design: Design) -> Adjustment:
        """How the fit would have measured and weighed that log's days."""
        effects, usual = _by_term(self.effects, design, log)
        offsets = None
        if self.offset is not None:
            gaps, base = _by_term(self.gaps or {}, design, log)
            periods = dict(sorted((self.periods or {}).items()))
            starts = np.array(list(periods), "M8[D]").astype(np.int64)
            offsets = Offsets(
                np.add(self.offset, base),
                gaps,
                Periods(self.calendar, starts) if self.calendar else None,
                np.array(list(periods.values())),
                int(np.datetime64(self.last_date or "1970-01-01", "D").astype(np.int64)),
                self.mix_noise or 0.0,
            )
        return Adjustment(
            np.append(effects, self.few_tasks),
            self.level - float(usual),
            self.day_share,
            self.task_share,
            [],
            offsets,
            Slumps(*self.slumps) if self.slumps else None,
            np.array(self.errors) if self.errors else None,
        )


def _covariates(log: Log) -> list[Covariate]:
    return log.tasks.conditions if log.tasks else []


def _values(table: ByKind) -> list[Any]:
    return [
        x for each in table.values() for x in (each.values() if isinstance(each, dict) else [each])
    ]


def _names(table: ByKind) -> dict[str, object]:
    return {name: isinstance(each, dict) and set(each) for name, each in table.items()}


def _by_kind(values: Floats, design: Design, log: Log) -> tuple[ByKind, Floats]:
    """The terms' values by their names, and what the amounts add at their centres."""
    zero, terms = np.zeros(values.shape[1:]), design.terms
    found = {term[:2]: value / term.unit for term, value in zip(terms, values, strict=True)}
    table = {
        name: found[name, None].tolist()
        if levels is None
        else {level: found.get((name, level), zero).tolist() for level in levels}
        for name, levels, _ in _covariates(log)
    }
    return table, sum((found[term[:2]] * term.centre for term in terms), zero)


def _by_term(table: ByKind, design: Design, log: Log) -> tuple[Floats, Floats]:
    """The values for another log's terms, and for a task at which all of those are 0."""
    values, base = [], np.zeros(())
    for name, levels, _ in _covariates(log):
        known = next(x for key, x in table.items() if plain_name(key) == plain_name(name))
        terms = [term for term in design.terms if term.column == name]
        if levels is not None:
            kinds = _kinds(name, levels, known)
            usual = kinds[str(terms[0].against) if terms else levels[0]]
            values += [kinds[str(term.level)] - usual for term in terms]
        elif isinstance(known, dict):
            raise _unlike(f"{name!r} has amounts, where the fit had kinds. {_AGAIN}")
        else:
            usual = np.multiply(known, terms[0].centre)
            values.append(np.multiply(known, terms[0].unit))
        base = base + usual
    return np.array(values), base


def _kinds(name: str, levels: list[str], known: Any) -> dict[str, Floats]:
    """The value of each of a log's kinds. A small log's amounts may have been read as kinds."""
    if not isinstance(known, dict):
        try:
            return {level: np.multiply(known, float(level)) for level in levels}
        except ValueError:
            raise _unlike(f"{name!r} has words, where the fit had numbers.") from None
    known = {word_key(level): value for level, value in known.items()}
    if new := [level for level in levels if word_key(level) not in known]:
        listed = ", ".join(repr(level[:40]) for level in new[:10])
        raise _unlike(f"{name!r} has kinds that the fit has not seen: {listed}. {_AGAIN}")
    return {level: np.array(known[word_key(level)]) for level in levels}


def _unlike(text: str) -> InputError:
    return InputError(Note(text, code="measured_otherwise"))

"""A study: fixed parameters, what varies between its scenarios, and the settings of its results."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retention import (
    DEPENDS_ON,
    PARAMETERS,
    DayTable,
    InputError,
    Measure,
    Rule,
    Scenario,
    quantity,
    without,
)
from wording import Note, brief, counted, distinct, html_table

from .cases import RATE_VARIANCE as RATE_VARIANCE
from .cases import overridden, tabulated, value_in
from .cautions import fit_cautions, still_open
from .checks import read_parts
from .decision import Decision
from .file import normalise, read_document
from .notes import review_notes, scale_notes, scenario_notes, typical_labels, units_cautions
from .record import PROVENANCE, document_of, stored_parts
from .sample import Sample
from .settings import Settings

CASE, SAMPLE = "case", "sample"
_LABELS_SHOWN = 6
_DRAWS_PROBED = 64


@dataclass(frozen=True)
class Study:
    """A set of scenarios, checked and frozen. Each scenario is built only when asked for.

    ``axes``, ``cases`` and the draws of ``uncertain`` cross each other. They and ``fixed`` take any
    parameter, under any of its spellings. ``Study.load`` reads a study file.

    Parameters
    ----------
    name
        What stores and reports call it.
    fixed
        The values that all scenarios share, as in ``[scenario]``.
    axes
        Each swept parameter's values. They are sorted, and rounded to 12 significant digits.
    settings
        What is computed for each scenario.
    fit
        Which log and which estimates the values came from, if the file has a ``[fit]`` table.
    cases, uncertain, sampling, policies
        The file's tables of those names.
    compare_with, currency, positions
        The policy that savings are against, the unit of cost, and the number of positions.
    measure
        The figure on which workers are judged.
    decision
        With one, each version stores its recommendation.
    stated_cautions
        The file's ``[[cautions]]``.
    file
        The study file, if it came from one.

    Raises
    ------
    InputError
        Listing every fault with its key.

    Examples
    --------
    >>> study = Study(fixed={"hiring_cost": 5}, axes={"mean_tenure": [50, 100, 200]})
    >>> study.size, study.scenario([2]).quit_probability
    (3, 0.005)
    """

    name: str = "study"
    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    fit: dict[str, Any] | None = None
    cases: Sequence[dict[str, Any]] = ()
    uncertain: dict[str, Any] = field(default_factory=dict)
    sampling: dict[str, Any] = field(default_factory=dict)
    policies: dict[str, Any] = field(default_factory=dict)
    compare_with: str = "never"
    currency: str = ""
    positions: float = 1
    measure: Measure = field(default_factory=Measure)
    decision: Decision | None = None
    stated_cautions: tuple[Note, ...] = ()
    file: Path | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        self.__dict__.update(read_parts(document_of(self), self.file) | {"fit": self.fit})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a TOML study file. Its name is the file's, unless it gives one."""
        file = Path(path)
        try:
            return cls._of(read_parts(read_document(file), file))
        except InputError as error:
            raise InputError(*(f"{path}: " + fault for fault in error.faults)) from None

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Study":
        """A study from the tables of a study file, or from what ``to_dict`` gave."""
        tables = {key: value for key, value in document.items() if key != PROVENANCE}
        return cls._of({"fit": document.get(PROVENANCE)} | read_parts(tables))

    @classmethod
    def stored(cls, document: Mapping[str, Any]) -> "Study":
        """The study that a cube records, taken at its word.

        Nothing is checked, so this is quick, and a study that an earlier release accepted opens
        even if today's checks would refuse it. Parts that the document lacks have their defaults.

        >>> Study.stored(Study(axes={"hiring_cost": [0, 10]}).to_dict()).size
        2
        """
        return cls._of(stored_parts(document))

    def to_dict(self) -> dict[str, Any]:
        """The resolved study, fit for JSON, such that ``Study.from_dict`` gives it back."""
        document: dict[str, Any] = normalise(document_of(self), [])
        return document if self.fit is None else document | {PROVENANCE: self.fit}

    @cached_property
    def sample(self) -> Sample | None:
        """The draws of the uncertain parameters, if there are any."""
        return Sample(self.uncertain, self.sampling) if self.uncertain else None

    @cached_property
    def dimensions(self) -> dict[str, Sequence[Any]]:
        """The labels along each dimension of the cube: the axes, ``case`` and ``sample``."""
        return dimensions_of(document_of(self))

    @cached_property
    def varied(self) -> dict[str, str]:
        """Each parameter that differs between scenarios, and the dimension along which it does.

        A curve or a quit hazard that is a table in some case has no value to list, and is left out.
        """
        tables = {n for x in (self.fixed, *self.cases) for n in x if isinstance(x[n], DayTable)}
        in_cases = {name: CASE for name in self._named_in_cases if name not in tables}
        return {name: name for name in self.axes} | in_cases | dict.fromkeys(self.uncertain, SAMPLE)

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        return tuple(map(len, self.dimensions.values()))

    @property
    def size(self) -> int:
        """The number of scenarios."""
        return math.prod(self.shape)

    @cached_property
    def individual_rates(self) -> bool:
        """Whether workers have learning rates of their own in any scenario."""
        return any(self.possible(RATE_VARIANCE))

    @cached_property
    def cautions(self) -> tuple[Note, ...]:
        """What bears on any answer: the fit's cautions, the stated ones, and those on its rules."""
        given = ((*self.fixed, *self.axes, *self.uncertain, *case) for case in self.cases or [{}])
        carried = still_open((*fit_cautions(self.fit or {}), *self.stated_cautions), given)
        listed = {name: labels for name, labels in self.dimensions.items() if name != SAMPLE}
        typical = typical_labels(listed, self.sample.marginals if self.sample else {})
        units = units_cautions(self.settings, self.measure, map(self.values_at, typical))
        return distinct([*carried, *units])

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What whoever runs the study should know about how it was read, its cautions first."""
        marginals = self.sample.marginals.values() if self.sample else ()
        notes = [*self.cautions, *(marginal.note for marginal in marginals)]
        notes += scale_notes(self.policies, self.measure, str(self.possible("link")[0]))
        notes += review_notes(self.settings, *map(self.possible, ("review_every", "first_review")))
        if any(PARAMETERS[n].optional for n in (*self.fixed, *self.varied) if n in PARAMETERS):
            notes += scenario_notes(self._extremes())
        return distinct(notes)

    @property
    def report_path(self) -> Path | None:
        """Where ``decision.report`` is written."""
        if not (self.decision and self.decision.report):
            return None
        return (self.file.parent if self.file else Path()) / self.decision.report

    def rules(self, link: str) -> dict[str, Rule]:
        """By name, the entries of ``[policies]`` that have cut-offs, for scenarios of that link."""
        return {own.name: rule for own in self.settings.own if (rule := own.rule_under(link))}

    def with_caution(self, note: Note) -> "Study":
        """The same study, with one more caution on its fit. It changes no result."""
        fit = self.fit or {}
        added = {"cautions": [*fit.get("cautions", ()), note.to_dict()]}
        return self._of(
            {each.name: getattr(self, each.name) for each in fields(self)} | {"fit": fit | added}
        )

    def values(self, index: Sequence[int]) -> dict[str, Any]:
        """What the study gives at one position on each dimension, as it spells it."""
        at = dict(zip(self.dimensions, index, strict=True))
        fixed = overridden(self.fixed, self.cases[at[CASE]]) if self.cases else self.fixed
        values = fixed | {name: axis[at[name]] for name, axis in self.axes.items()}
        return values | self.sample.draw(at[SAMPLE]) if self.sample else values

    def values_at(self, labels: Mapping[str, Any]) -> dict[str, Any]:
        """What the study gives beside those values of its varied parameters, and in that ``case``.

        The values need not lie on an axis or among the draws, and any of them may be left out.

        >>> study = Study(fixed={"mean_tenure": 50}, cases=[{"name": "night", "unit_cost": 2}])
        >>> study.values_at({"case": "night", "quit_probability": 0.1})
        {'unit_cost': 2.0, 'quit_probability': 0.1}
        """
        start = self._in_case[labels[CASE]] if CASE in labels else self.fixed
        given = {name: value for name, value in labels.items() if name in PARAMETERS}
        return without(start, given) | given

    def labels_behind(self, name: str) -> tuple[str, ...]:
        """The labels that ``values_at`` needs to settle one parameter, under any spelling."""
        spelt = [n for n in (name, *self.fixed, *self.varied) if quantity(n) == quantity(name)]
        needed = {*spelt, *(DEPENDS_ON[n] for n in spelt if n in DEPENDS_ON)}
        in_cases = {*self._named_in_cases, *(n for case in self.cases for n in tabulated(case))}
        listed = [CASE] if needed & in_cases else []
        return distinct([*(n for n in (*self.axes, *self.uncertain) if n in needed), *listed])

    def scenario(self, index: Sequence[int]) -> Scenario:
        """The scenario at one position on each dimension."""
        return Scenario(**self.values(index))

    def possible(self, name: str) -> Sequence[Any]:
        """A field's value at each place on its dimension, or if it is drawn, at even quantiles."""
        if self.sample and name in self.uncertain:
            return list(self.sample.marginals[name].quantile(np.linspace(0, 1, _DRAWS_PROBED)))
        fixed = self.fixed.get(name, PARAMETERS[name].default)
        return self.axes.get(name) or [case.get(name, fixed) for case in self.cases or [{}]]

    def index_of(self, labels: Mapping[str, Any]) -> tuple[int, ...]:
        """The position that has those labels, one for each dimension."""
        try:
            plain = {name: np.asarray(labels[name]).item() for name in self.dimensions}
            return tuple(along.index(plain[name]) for name, along in self.dimensions.items())
        except (KeyError, ValueError):
            raise InputError(f"The study has no scenario at {dict(labels)}.") from None

    def coordinates(self, draws: slice = slice(None)) -> dict[str, tuple[str, NDArray[Any]]]:
        """Each dimension's labels, and each listed or drawn parameter, with its dimension.

        ``draws`` takes only a part of the sample.
        """
        found = {n: (n, np.array(x)) for n, x in self.dimensions.items() if n != SAMPLE}
        if names := [name for name, dimension in self.varied.items() if dimension == CASE]:
            cases = [overridden(self.fixed, case) for case in self.cases]
            across = {*self.axes, *self.uncertain}
            found |= {n: (CASE, np.array([value_in(n, c, across) for c in cases])) for n in names}
        if self.sample:
            indices = np.arange(*draws.indices(self.sample.draws))
            drawn = {SAMPLE: indices} | self.sample.values(indices)
            found |= {name: (SAMPLE, values) for name, values in drawn.items()}
        return found

    def _repr_html_(self) -> str:
        rows = [
            (name, "fixed", "a table" if isinstance(value, DayTable) else value)
            for name, value in self.fixed.items()
        ]
        rows += [(name, "axis", _some(values)) for name, values in self.axes.items()]
        if self.cases:
            given = [name for name, dimension in self.varied.items() if dimension == CASE]
            rows.append((", ".join(given), "cases", _some(self.dimensions[CASE])))
        if self.sample:
            drawn = f"{self.sample.draws:,} draws"
            rows += [(name, drawn, marginal) for name, marginal in self.sample.marginals.items()]
        rows.append(("policy", "priced", _some(self.settings.policies)))
        title = f"Study {self.name}: {counted(self.size, 'scenario')}"
        return html_table(title, rows, ("parameter", "role", "values"), self.notes)

    def _extremes(self) -> Iterator[dict[str, Any]]:
        """The values at the ends of each axis, in every case, and in the first draws."""
        probed = {SAMPLE: _DRAWS_PROBED, CASE: len(self.cases)}
        places = (
            range(min(n, probed[name])) if name in probed else {0, n - 1}
            for name, n in zip(self.dimensions, self.shape, strict=True)
        )
        return map(self.values, itertools.product(*places))

    @cached_property
    def _named_in_cases(self) -> tuple[str, ...]:
        return distinct(name for case in self.cases for name in case if name != "name")

    @cached_property
    def _in_case(self) -> dict[str, dict[str, Any]]:
        return {case["name"]: overridden(self.fixed, case) for case in self.cases}

    @classmethod
    def _of(cls, parts: Mapping[str, Any]) -> "Study":
        """A study of parts that have just been checked."""
        study = object.__new__(cls)
        study.__dict__.update({"fit": None, "file": None, **parts})
        return study


def dimensions_of(document: Mapping[str, Any]) -> dict[str, Sequence[Any]]:
    """The labels along each dimension of a resolved study, from its tables."""
    dimensions = dict(document["axes"])
    if "cases" in document:
        dimensions[CASE] = tuple(case["name"] for case in document["cases"])
    if "sampling" in document:
        dimensions[SAMPLE] = range(document["sampling"]["draws"])
    return dimensions


def _some(labels: Sequence[Any]) -> str:
    words = list(map(brief, labels))
    if len(words) > _LABELS_SHOWN:
        return f"{', '.join(words[: _LABELS_SHOWN - 1])}, ..., {words[-1]} ({len(words):,})"
    return ", ".join(words)

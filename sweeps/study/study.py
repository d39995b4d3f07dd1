"""A study: fixed parameters, what varies between its scenarios, and the settings of its results."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retention import DEPENDS_ON, PARAMETERS, InputError, Scenario, quantity
from wording import brief, counted, distinct

from .cases import overridden, value_in
from .checks import read_parts
from .faults import MAX_NAME
from .file import normalise, read_document
from .notes import review_notes, scenario_notes
from .output import SHOWN
from .sample import Sample
from .settings import OwnPolicy, Settings

CASE, SAMPLE = "case", "sample"
RATE_VARIANCE = "learning_rate_variance"
# Where ``to_dict`` keeps a fit's provenance. A ``fit`` key would ask for the fit again.
_PROVENANCE = "fitted"
_LABELS_SHOWN = 6
_DRAWS_PROBED = 64


@dataclass(frozen=True)
class Study:
    """A set of scenarios, checked and frozen. Each scenario is built only when asked for.

    ``axes``, ``cases`` and the draws of ``uncertain`` cross each other. They and ``fixed`` take any
    parameter, under any of its spellings. An axis's values are sorted, and numbers are rounded to
    12 significant digits. ``fit`` says which log and which estimates the values came from, if the
    study has a ``[fit]`` table. The fields after it are the file's tables and keys of their names.

    Raises InputError, listing every fault with its key.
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

    def __post_init__(self) -> None:
        self.__dict__.update(read_parts(self._document(), Path()) | {"fit": self.fit})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a TOML study file. Its name is the file's, unless it gives one."""
        file = Path(path)
        try:
            return cls._of(read_parts(read_document(file), file.parent, file.stem[:MAX_NAME]))
        except InputError as error:
            raise InputError(*(f"{path}: " + fault for fault in error.faults)) from None

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Study":
        """A study from the tables of a study file, or from what ``to_dict`` gave."""
        tables = {key: value for key, value in document.items() if key != _PROVENANCE}
        return cls._of({"fit": document.get(_PROVENANCE)} | read_parts(tables, Path()))

    @classmethod
    def stored(cls, document: Mapping[str, Any]) -> "Study":
        """The study that a cube records, taken at its word.

        Nothing is checked, so this is quick, and a study that an earlier release accepted opens
        even if today's checks would refuse it. Parts that the document lacks have their defaults.

        >>> Study.stored(Study(axes={"hiring_cost": [0, 10]}).to_dict()).size
        2
        """
        output, policies = document.get("output", {}), document.get("policies", {})
        days = {key: tuple(output[key]) for key in ("screen_until", "tenure") if key in output}
        settings = Settings(
            **document.get("validation", {}),
            horizon=output.get("horizon", Settings.horizon),
            own=tuple(_stored_policy(*entry) for entry in policies.items()),
            **days,  # type: ignore[arg-type]
        )
        return cls._of(
            {
                "name": document.get("name", cls.name),
                "fixed": document.get("scenario", {}),
                "axes": {name: tuple(axis) for name, axis in document.get("axes", {}).items()},
                "settings": settings,
                "fit": document.get(_PROVENANCE),
                "cases": tuple(document.get("cases", ())),
                **{key: document.get(key, {}) for key in ("uncertain", "sampling", "policies")},
                **{key: output.get(key, default) for key, default in SHOWN.items()},
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """The resolved study, fit for JSON, such that ``Study.from_dict`` gives it back."""
        document: dict[str, Any] = normalise(self._document(), [])
        return document if self.fit is None else document | {_PROVENANCE: self.fit}

    @cached_property
    def sample(self) -> Sample | None:
        """The draws of the uncertain parameters, if there are any."""
        return Sample(self.uncertain, self.sampling) if self.uncertain else None

    @cached_property
    def dimensions(self) -> dict[str, Sequence[Any]]:
        """The labels along each dimension of the cube: the axes, ``case`` and ``sample``."""
        return dimensions_of(self._document())

    @cached_property
    def varied(self) -> dict[str, str]:
        """Each parameter that differs between scenarios, and the dimension along which it does."""
        in_cases = {name: CASE for case in self.cases for name in case if name != "name"}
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
    def notes(self) -> tuple[str, ...]:
        """What whoever runs the study should know about how it was read."""
        marginals = self.sample.marginals.values() if self.sample else ()
        notes = [marginal.note for marginal in marginals if marginal.note]
        notes += review_notes(self.settings, *map(self.possible, ("review_every", "first_review")))
        if any(PARAMETERS[name].optional for name in (*self.fixed, *self.varied)):
            # The ends of each axis, every case, and the first draws
            probes = (
                range(min(n, _DRAWS_PROBED))
                if d == SAMPLE
                else range(n)
                if d == CASE
                else {0, n - 1}
                for d, n in zip(self.dimensions, self.shape, strict=True)
            )
            notes += scenario_notes(map(self.values, itertools.product(*probes)))
        return tuple(notes)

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
        return overridden(start, {name: x for name, x in labels.items() if name in PARAMETERS})

    def labels_behind(self, name: str) -> tuple[str, ...]:
        """The labels that ``values_at`` needs to settle one parameter, under any spelling."""
        spelt = [n for n in (name, *self.fixed, *self.varied) if quantity(n) == quantity(name)]
        needed = {*spelt, *(DEPENDS_ON[n] for n in spelt if n in DEPENDS_ON)}
        listed = [CASE for n, along in self.varied.items() if along == CASE and n in needed]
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
        from wording import html_table

        rows = [(name, "fixed", value) for name, value in self.fixed.items()]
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

    @cached_property
    def _in_case(self) -> dict[str, dict[str, Any]]:
        return {case["name"]: overridden(self.fixed, case) for case in self.cases}

    @classmethod
    def _of(cls, parts: Mapping[str, Any]) -> "Study":
        """A study of parts that have just been checked."""
        study = object.__new__(cls)
        study.__dict__.update({"fit": None, **parts})
        return study

    def _document(self) -> dict[str, Any]:
        """The tables of the study's file. Those that a plain grid lacks are there only if used."""
        settings = self.settings
        shown = {key: getattr(self, key) for key in SHOWN if getattr(self, key) != SHOWN[key]}
        more = {key: getattr(self, key) for key in ("cases", "uncertain", "sampling", "policies")}
        return {
            "name": self.name,
            "scenario": self.fixed,
            "axes": self.axes,
            "validation": {"hires": settings.hires, "seed": settings.seed},
            "output": {
                "screen_until": settings.screen_until,
                "horizon": settings.horizon,
                "tenure": settings.tenure,
                **shown,
            },
        } | {key: table for key, table in more.items() if table}


def dimensions_of(document: Mapping[str, Any]) -> dict[str, Sequence[Any]]:
    """The labels along each dimension of a resolved study, from its tables."""
    dimensions = dict(document["axes"])
    if "cases" in document:
        dimensions[CASE] = tuple(case["name"] for case in document["cases"])
    if "sampling" in document:
        dimensions[SAMPLE] = range(document["sampling"]["draws"])
    return dimensions


def _stored_policy(name: str, table: Mapping[str, Any]) -> OwnPolicy:
    if "reviews" in table:
        return OwnPolicy(name, tuple(table["reviews"]))
    cutoffs = sorted((int(day), cutoff) for day, cutoff in table["fire_above"].items())
    return OwnPolicy(name, *zip(*cutoffs, strict=True))


def _some(labels: Sequence[Any]) -> str:
    words = list(map(brief, labels))
    if len(words) > _LABELS_SHOWN:
        return f"{', '.join(words[: _LABELS_SHOWN - 1])}, ..., {words[-1]} ({len(words):,})"
    return ", ".join(words)

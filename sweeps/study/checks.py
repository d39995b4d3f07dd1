"""From a study as written to its checked fields. Every fault is collected, with its key."""

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from retention import PARAMETERS, REPLACED_BY, DayTable, InputError, Scenario, name_faults, quantity
from wording import Note

from .axes import expand, read_axis
from .cases import MAX_CASES, VALUES, overridden, read_cases, read_value
from .cautions import read_cautions
from .decision import DECISION_KEYS, read_decision
from .faults import MAX_NAME, Faults, one_line, plain, refuse, text_fault
from .file import normalise
from .output import SHOWN, read_settings, read_shown
from .policies import MEASURE_KEYS, measure_faults, own_policies, read_measure, read_policies
from .uncertain import FROM_FIT, from_fit_fault, read_marginals, read_sampling

MAX_CELLS = 100_000_000

_TABLES = {
    "scenario": VALUES,
    "axes": tuple(PARAMETERS),
    "uncertain": (*PARAMETERS, FROM_FIT),
    "sampling": ("draws", "seed", "correlations"),
    "validation": ("hires", "seed"),
    "output": ("screen_until", "horizon", "tenure", *SHOWN),
    "measure": MEASURE_KEYS,
    "decision": DECISION_KEYS,
}
_TOP_KEYS = ("name", *_TABLES, "cases", "policies", "cautions", "fit")

# What decides, beside its own value, whether a parameter makes sense.
_COMPANIONS = {
    "annual_improvement": ("curve", "link", "periods_per_year"),
    "annual_discount_rate": ("periods_per_year",),
    "mean_tenure": ("quit_shape",),
    "vacancy_days": ("vacancy_cost",),
    **REPLACED_BY,
}

Extremes = dict[str, tuple[Any, ...]]


def read_parts(written: Mapping[str, Any], file: Path | None = None) -> dict[str, Any]:
    """Study's fields. A log is fitted only once the rest of the document is sound.

    Paths are relative to the study's ``file``, or without one to the working folder.
    """
    faults = Faults()
    folder, name = (file.parent, file.stem[:MAX_NAME]) if file else (Path(), "study")
    document = {"name": name} | normalise(written, faults)
    if "cases" in document:
        document["cases"] = _listed(document["cases"], folder, faults)
        if faults and not document["cases"]:
            document["cases"] = [{}]  # They are there, although they could not be read.
    reading, fitted = Reading(document), {}
    if "fit" in document:
        refuse(faults + reading.faults)
        from .fit_table import apply_fit

        document, fitted["fit"] = apply_fit(document, file)
        reading = Reading(document)
    parts = reading.parts()
    refuse(faults + reading.faults)
    return parts | fitted | {"file": file}


class Reading:
    """One pass over a normalised document. The parts can be trusted if ``faults`` stays empty.

    Making one checks all that does not wait for a fit, and ``parts`` checks the rest.
    """

    def __init__(self, document: Mapping[str, Any]) -> None:
        faults = self.faults = Faults()
        self._document = faults.known("", document, _TOP_KEYS, _TABLES)
        tables = self._tables = {name: self._table(name) for name in _TABLES}
        if fault := from_fit_fault(tables["uncertain"].pop(FROM_FIT, False), "fit" in document):
            faults.append(f"uncertain.{FROM_FIT} {fault}")
        if fault := text_fault(document.get("name", "study"), MAX_NAME):
            faults.append(f"name {fault}")
        self._fixed = self._read_fixed()
        self._cases = read_cases(document.get("cases", []), faults)
        self._marginals = read_marginals(tables["uncertain"], faults)
        policies = document.get("policies", {})
        self._measure = read_measure(tables["measure"], faults)
        self._policies = read_policies(policies, faults)
        own = own_policies(self._policies, self._measure)
        self._settings = read_settings(tables["validation"], tables["output"], own, faults)
        self._decision = read_decision(tables["decision"], faults)
        self._cautions = read_cautions(document.get("cautions", []), faults)
        self._shown = read_shown(tables["output"], self._settings, faults, policies)
        self._check_names()

    def parts(self) -> dict[str, Any]:
        """Study's fields. The axes are expanded, unless the study is too large."""
        if not any(self._document.get(key) for key in ("axes", "uncertain", "cases")):
            self.faults.append(
                "axes is missing or empty, but a study needs [axes], [uncertain] or [[cases]]. Add "
                "one, as in learning_rate = [-0.25, -0.05] under [axes], or use `retention solve`."
            )
        sampling = read_sampling(self._tables["sampling"], self._tables["uncertain"], self.faults)
        axes = self._read_axes([n for n in (len(self._cases), sampling.get("draws")) if n])
        self._check_combinations(axes)
        return self._shown | {
            "name": one_line(self._document.get("name", "study")),
            "fixed": self._fixed,
            "axes": axes,
            "settings": self._settings,
            "cases": self._cases,
            "uncertain": {name: marginal.table for name, marginal in self._marginals.items()},
            "sampling": sampling,
            "policies": self._policies,
            "measure": self._measure,
            "decision": self._decision if "decision" in self._document else None,
            "stated_cautions": self._cautions,
        }

    def _table(self, name: str) -> dict[str, Any]:
        """The table's known keys."""
        table = self._document.get(name, {})
        if not isinstance(table, Mapping):
            self.faults.append(f"{name} must be a table. Put its keys under one [{name}] line.")
            return {}
        return self.faults.known(name, table, _TABLES[name], _TABLES)

    def _read_fixed(self) -> dict[str, Any]:
        fixed = {}
        for name, value in self._tables["scenario"].items():
            drawn = isinstance(value, Mapping) and "distribution" in value
            is_table = name in REPLACED_BY and isinstance(value, Mapping) and not drawn
            if name in PARAMETERS and isinstance(value, list | Mapping) and not is_table:
                self.faults.append(
                    f"scenario.{name} has several values, but [scenario] fixes one. To "
                    + (
                        "draw it, move it to [uncertain]."
                        if drawn
                        else "sweep it, move it to [axes]."
                    )
                )
            else:
                with self.faults.at(f"scenario.{name}"):
                    fixed[name] = read_value(name, value)
        return fixed

    def _read_axes(self, other_sizes: list[int]) -> dict[str, tuple[Any, ...]]:
        written, axes = {}, {}
        for name, axis in self._tables["axes"].items():
            with self.faults.at(f"axes.{name}"):
                written[name] = read_axis(axis)
                if not written[name]:
                    raise InputError("is empty. Give it at least one value, or remove it.")
        sizes = [*map(len, written.values()), *other_sizes]
        if math.prod(sizes) > MAX_CELLS:
            self.faults.append(
                f"{'the study' if other_sizes else 'axes'} has "
                f"{' × '.join(f'{size:,}' for size in sizes)} = {math.prod(sizes):,} "
                f"scenarios, but the limit is {MAX_CELLS:,}. Use fewer values, or split the study."
            )
            return {}
        for name, axis in written.items():
            with self.faults.at(f"axes.{name}"):
                axes[name] = tuple(plain(name, x) for x in expand(axis, PARAMETERS[name].fault))
        return axes

    def _check_names(self) -> None:
        """A quantity comes from one place, except that a case may replace a fixed value."""
        fixed, swept, drawn = (self._tables[key] for key in ("scenario", "axes", "uncertain"))
        for one, other in itertools.combinations(("scenario", "axes", "uncertain"), 2):
            self.faults += [
                f"{one}.{name} and {other}.{name} both give one parameter. Remove one."
                for name in self._tables[one]
                if name in self._tables[other]
            ]
        varied = {quantity(name): name for name in (*swept, *drawn)}
        for case in {tuple(case): case for case in self._cases or [{}]}.values():
            own = [name for name in case if name != "name"]
            if clashes := [name for name in own if quantity(name) in varied]:
                self.faults += [
                    f"cases.{name} and {self._keyed(varied[quantity(name)])} both give one "
                    "parameter. Remove one."
                    for name in clashes
                ]
            else:
                names = [*overridden(fixed, case), *swept, *drawn]
                self.faults += (self._keyed(fault, case) for fault in name_faults(names))

    def _check_combinations(self, axes: Extremes) -> None:
        """Try each parameter with the extremes of what it depends on."""
        varied = axes | {name: marginal.extremes() for name, marginal in self._marginals.items()}
        varied = {
            name: values if PARAMETERS[name].choices else (values[0], values[-1])
            for name, values in varied.items()
            if values
        }
        # A wrong value must not be blamed again as a missing one. And converting a mean tenure can
        # load SciPy, which must not delay the news of other faults.
        skipped = ("mean_tenure", "vacancy_days") if self.faults else ()
        tried: set[tuple[Any, ...]] = set()
        links: set[str] = set()
        found: dict[object, str] = {}
        for case in self._cases or [{}]:
            given = {name: (x,) for name, x in overridden(self._fixed, case).items()} | varied
            links.update(given.get("link", ["log"]))
            for values in _combinations(given, skipped):
                if values not in tried:
                    tried.add(values)
                    try:
                        Scenario(**dict(values))
                    except InputError as error:
                        for fault in error.faults:  # once, whatever number it quotes
                            kind = case.get("name"), fault.option, fault.code
                            found.setdefault(kind, self._keyed(fault, case))
        self.faults += found.values()
        self.faults += measure_faults(self._measure, self._policies, sorted(links))
        if "decision" in self._document and len(links) > 1:
            self.faults.append(
                "decision needs one link, for a rule's cut-offs do not carry over between links. "
                "Fix the link under [scenario], or remove [decision]."
            )

    def _keyed(self, fault: str, case: Mapping[str, Any] | None = None) -> str:
        """A parameter's name, or a fault that starts with the one it is about, as its key."""
        name = Note(fault).option or fault
        table = next(
            (key for key in ("axes", "uncertain") if name in self._tables[key]), "scenario"
        )
        if case and name in case:
            table = f"cases[{case['name']}]"
        return Note(f"{table}.", fault, about=f"{table}.{name}")


def _combinations(given: Extremes, skipped: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    for subject, companions in _COMPANIONS.items():
        if subject in REPLACED_BY and not isinstance(given.get(subject, [None])[0], DayTable):
            continue
        if subject in given and subject not in skipped:
            names = [name for name in (subject, *companions) if name in given]
            for values in itertools.product(*(given[name] for name in names)):
                yield tuple(zip(names, values, strict=True))


def _listed(written: object, folder: Path, faults: Faults) -> list[Any]:
    """The entries of ``cases``, with each that names a table file replaced by the file's rows."""
    if isinstance(written, str):
        written = {"file": written}
    if isinstance(written, Mapping) and "file" in written:
        written = [written]
    if not isinstance(written, list) or not all(isinstance(case, Mapping) for case in written):
        faults.append(
            "cases must be a list of tables. Start each with a [[cases]] line, in double brackets."
        )
        return []
    cases = []
    for entry in written:
        if "file" in entry:
            from .case_table import read_case_table

            cases += read_case_table(entry, folder, faults)
        else:
            cases.append(entry)
        if len(cases) > MAX_CASES:
            faults.append(f"cases has more than the limit of {MAX_CASES:,}. Split the study.")
            return []
    return cases

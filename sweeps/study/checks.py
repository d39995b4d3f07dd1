"""From a study's document to its checked parts. Every fault is collected, with its key."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from retention import (
    DEFAULT_HORIZON,
    MAX_HORIZON,
    MIN_HIRES,
    PARAMETERS,
    InputError,
    Scenario,
    name_faults,
    suggest,
)

from .axes import expand, read_axis, whole_fault
from .settings import Settings, default_tenures

MAX_CELLS = 100_000_000
MAX_HIRES = 100_000_000
MAX_DAYS_LISTED = 2_000
MAX_NAME = 100

_TABLES = {
    "scenario": tuple(PARAMETERS),
    "axes": tuple(PARAMETERS),
    "validation": ("hires", "seed"),
    "output": ("screen_until", "horizon", "tenure"),
}
_TOP_KEYS = ("name", *_TABLES, "fit")

# What decides, beside its own value, whether an alternative spelling can be converted.
_COMPANIONS = {
    "annual_improvement": ("curve", "link", "periods_per_year"),
    "annual_discount_rate": ("periods_per_year",),
    "mean_tenure": ("quit_shape",),
}


class Reading:
    """One pass over a normalised document. The parts can be trusted if ``faults`` stays empty."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self.faults: list[str] = []
        self._document = document
        self.faults += [_unknown(key) for key in document if key not in _TOP_KEYS]
        self._tables = {name: self._table(name) for name in _TABLES}
        self.name = self._name()
        self.fixed = self._fixed()
        self.settings = self._settings()
        self._check_names()

    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Expand the axes, unless the grid is too large, and check them against each other."""
        if self._document.get("axes", {}) == {}:
            self.faults.append(
                "axes is missing or empty, but a study sweeps at least one parameter. Add one, as "
                "in learning_rate = [-0.25, -0.05] under [axes], or use `retention solve`."
            )
        written, axes = {}, {}
        for name, axis in self._tables["axes"].items():
            with self._at(f"axes.{name}"):
                written[name] = read_axis(axis)
                if not written[name]:
                    raise InputError("is empty. Give it at least one value, or remove it.")
        sizes = [len(axis) for axis in written.values()]
        if math.prod(sizes) > MAX_CELLS:
            self.faults.append(
                f"axes has {' × '.join(f'{size:,}' for size in sizes)} = {math.prod(sizes):,} "
                f"scenarios, but the limit is {MAX_CELLS:,}. Use fewer values, or split the study."
            )
            return {}
        for name, axis in written.items():
            with self._at(f"axes.{name}"):
                axes[name] = expand(axis, PARAMETERS[name].fault)
        self._check_combinations(axes)
        return axes

    @contextmanager
    def _at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += [f"{key} {fault}" for fault in error.faults]

    def _table(self, name: str) -> dict[str, Any]:
        """The table's known keys."""
        table = self._document.get(name, {})
        if not isinstance(table, Mapping):
            self.faults.append(f"{name} must be a table. Put its keys under one [{name}] line.")
            return {}
        self.faults += [_unknown(key, name) for key in table if key not in _TABLES[name]]
        return {key: value for key, value in table.items() if key in _TABLES[name]}

    def _name(self) -> str:
        name = self._document.get("name", "study")
        if not isinstance(name, str) or not 0 < len(name.strip()) <= MAX_NAME:
            self.faults.append(
                f"name has {name!r:.120}, but it must be text in quotes, "
                f"of 1 to {MAX_NAME} characters."
            )
        return " ".join(str(name).split())

    def _fixed(self) -> dict[str, float | str]:
        fixed = {}
        for name, value in self._tables["scenario"].items():
            if isinstance(value, list | Mapping):
                self.faults.append(
                    f"scenario.{name} has several values, but [scenario] fixes one. "
                    "To sweep it, move it to [axes]."
                )
            elif fault := PARAMETERS[name].fault(value):
                self.faults.append(f"scenario.{name} {fault}")
            else:
                fixed[name] = value if isinstance(value, str) else float(value) + 0.0
        return fixed

    def _settings(self) -> Settings:
        default = Settings()
        hires = self._whole("validation", "hires", 0, MAX_HIRES, default.hires)
        if 0 < hires < MIN_HIRES:
            self.faults.append(
                f"validation.hires has {hires}, but a standard error needs at least {MIN_HIRES}. "
                "To turn the simulation off, write 0."
            )
        seed = self._whole("validation", "seed", 0, 2**63 - 1, default.seed)
        screen_until = self._days("screen_until", default.screen_until)
        tenure = self._days("tenure", ())
        if self._tables["output"].get("tenure") == []:
            self.faults.append("output.tenure is empty. Give it at least one day, or remove it.")
        horizon = self._whole("output", "horizon", 1, MAX_HORIZON, max((DEFAULT_HORIZON, *tenure)))
        if tenure and tenure[-1] > horizon:
            self.faults.append(
                f"output.tenure has {tenure[-1]}, which is past output.horizon, {horizon}. "
                "Raise the horizon, or leave it out."
            )
        return Settings(hires, seed, screen_until, horizon, tenure or default_tenures(horizon))

    def _whole(self, table: str, key: str, low: int, high: int, default: int) -> int:
        value = self._tables[table].get(key, default)
        if fault := whole_fault(value, low, high):
            self.faults.append(f"{table}.{key} {fault}")
            return default
        return int(value)

    def _days(self, key: str, default: tuple[int, ...]) -> tuple[int, ...]:
        written = self._tables["output"].get(key, default)
        with self._at(f"output.{key}"):
            days = read_axis([written] if isinstance(written, int) else written, MAX_DAYS_LISTED)
            return tuple(map(int, expand(days, partial(whole_fault, low=1, high=MAX_HORIZON))))
        return default

    def _check_names(self) -> None:
        fixed, swept = self._tables["scenario"], self._tables["axes"]
        self.faults += [
            f"scenario.{name} and axes.{name} both fix and sweep one parameter. Remove one."
            for name in fixed
            if name in swept
        ]
        self.faults += map(self._keyed, name_faults([*fixed, *swept]))

    def _check_combinations(self, axes: Mapping[str, tuple[Any, ...]]) -> None:
        """Try each spelling with the extremes of what it depends on."""
        extremes = {name: (value,) for name, value in self.fixed.items()} | {
            name: values if PARAMETERS[name].choices else (values[0], values[-1])
            for name, values in axes.items()
            if values
        }
        for spelling, companions in _COMPANIONS.items():
            # Converting a mean tenure can load SciPy, which must not delay other faults' news.
            if spelling not in extremes or (spelling == "mean_tenure" and self.faults):
                continue
            names = [name for name in (spelling, *companions) if name in extremes]
            for values in itertools.product(*(extremes[name] for name in names)):
                try:
                    Scenario(**dict(zip(names, values, strict=True)))
                except InputError as error:
                    self.faults += map(self._keyed, error.faults)

    def _keyed(self, fault: str) -> str:
        """A fault that starts with a parameter's name, made to start with its key."""
        name = fault.split()[0]
        return f"{'axes' if name in self._tables['axes'] else 'scenario'}.{fault}"


def _unknown(key: str, table: str | None = None) -> str:
    full = f"{table}.{key}" if table else key
    homes = [f"[{name}]" for name, keys in _TABLES.items() if key in keys]
    if homes:
        return f"{full} is in the wrong place. Put it under {' or '.join(homes)}."
    if key == "name":
        return f"{full} is in the wrong place. Put it at the top, before any table."
    known = _TABLES[table] if table else _TOP_KEYS
    return f"{full} is not a known key. {suggest(key, known)}"

"""A study: fixed parameters, the axes of a cartesian grid, and the settings of its results."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from retention import InputError, Scenario

from .checks import MAX_NAME, Reading
from .file import normalise, read_document
from .settings import Settings

# Where ``to_dict`` keeps a fit's provenance. A ``fit`` key would ask for the fit again.
_PROVENANCE = "fitted"


@dataclass(frozen=True)
class Study:
    """A grid of scenarios, checked and frozen. Each scenario is built only when asked for.

    ``fixed`` and ``axes`` take any parameter, under any of its spellings. An axis's values are
    sorted, and numbers are rounded to 12 significant digits. ``fit`` says which log and which
    estimates the values came from, if the study has a ``[fit]`` table.

    Raises InputError, listing every fault with its key.
    """

    name: str = "study"
    fixed: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    fit: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        self.__dict__.update(_parts(self._document(), Path()) | {"fit": self.fit})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a TOML study file. Its name is the file's, unless it gives one."""
        file = Path(path)
        try:
            return cls(**_parts(read_document(file), file.parent, file.stem[:MAX_NAME]))
        except InputError as error:
            raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Study":
        """A study from the tables of a study file, or from what ``to_dict`` gave."""
        tables = {key: value for key, value in document.items() if key != _PROVENANCE}
        parts = _parts(tables, Path())
        parts.setdefault("fit", document.get(_PROVENANCE))
        return cls(**parts)

    def to_dict(self) -> dict[str, Any]:
        """The resolved study, fit for JSON, such that ``Study.from_dict`` gives it back."""
        document: dict[str, Any] = normalise(self._document(), [])
        return document if self.fit is None else document | {_PROVENANCE: self.fit}

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values on each axis."""
        return tuple(len(values) for values in self.axes.values())

    @property
    def size(self) -> int:
        """The number of scenarios."""
        return math.prod(self.shape)

    def scenario(self, index: Sequence[int]) -> Scenario:
        """The scenario at one position on each axis."""
        positions = zip(self.axes.items(), index, strict=True)
        return Scenario(**self.fixed, **{name: values[i] for (name, values), i in positions})

    def _document(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "name": self.name,
            "scenario": self.fixed,
            "axes": self.axes,
            "validation": {"hires": settings.hires, "seed": settings.seed},
            "output": {
                "screen_until": settings.screen_until,
                "horizon": settings.horizon,
                "tenure": settings.tenure,
            },
        }


def _parts(written: Mapping[str, Any], folder: Path, name: str = "study") -> dict[str, Any]:
    """Study's fields. A log is fitted only once the rest of the document is sound."""
    faults: list[str] = []
    document = {"name": name} | normalise(written, faults)
    reading, fitted = Reading(document), {}
    if "fit" in document:
        _refuse(faults + reading.faults)
        from .fit_table import apply_fit

        document, fitted["fit"] = apply_fit(document, folder)
        reading = Reading(document)
    axes = reading.axes()
    _refuse(faults + reading.faults)
    parts = {"name": reading.name, "fixed": reading.fixed, "settings": reading.settings}
    return parts | {"axes": axes} | fitted


def _refuse(faults: list[str]) -> None:
    if faults:
        raise InputError(*dict.fromkeys(faults))

"""One block's values in a worker's memory: reused where they can be, and otherwise computed."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import storage
from retention import InputError, Scenario

from ...cell import Results
from ...study.settings import Settings
from ...study.study import Study
from ...variables import FAILED, OK, PENDING, RATE_VARIABLES
from ..planning.layout import REASONS, SIMULATED, STATUS, cell_shape, variables_of
from ..planning.sources import ReusableCube
from ..planning.tiling import Index, Region, computing_order, extent, in_grid
from .outcomes import Fault, fault_of
from .tally import NAMED_CELLS, Tally, largest_scores
from .validation import z_threshold

Compute = Callable[[Scenario, Settings], Results | Fault]


class Block:
    """The cells of a region, all pending at first."""

    def __init__(self, study: Study, region: Region) -> None:
        self._study = study
        self._region = region
        self._status = np.full(extent(region), PENDING, dtype=np.uint8)
        self._values = {
            variable.name: np.full(extent(region) + cell_shape(variable, study.settings), np.nan)
            for variable in variables_of(study)
            if variable.name != STATUS
        }
        self._wanted = [n for n in self._values if study.settings.hires or n not in SIMULATED]
        self._faults: dict[Index, Fault] = {}
        self._reused = 0
        self._seconds = 0.0

    @property
    def is_complete(self) -> bool:
        """Whether every cell is ok."""
        return bool((self._status == OK).all())

    def reuse(self, source: ReusableCube) -> None:
        """Take the pending cells that the source holds undamaged."""
        if self.is_complete:
            return
        try:
            taken = source.offered(self._region) & (self._status == PENDING)
            names = self._wanted if taken.any() else []
            stored = {name: source.read(name, self._region) for name in names}
        except Exception:  # whatever keeps a chunk from being read, computing it again is right
            return
        places = np.ix_(*source.places(self._region))
        found = {name: np.full_like(self._values[name], np.nan) for name in stored}
        for name, values in found.items():
            values[places] = stored[name]
        taken &= ~self._has_nan(found)  # as a lost chunk reads
        for name, values in found.items():
            self._values[name][taken] = values[taken]
        self._status[taken] = OK
        self._reused += int(taken.sum())

    def compute(self, compute: Compute, fail_fast: bool) -> None:
        """Compute the pending cells, or with ``fail_fast``, those up to the first failure."""
        start = time.perf_counter()
        for index in computing_order(self._study, self._region):
            if self._status[index] == PENDING:
                self._compute_cell(index, compute)
                if fail_fast and self._faults:
                    break
        self._seconds = time.perf_counter() - start
        for found in np.argwhere(self._has_nan(self._values) & (self._status == OK)):
            self._fail(
                tuple(found.tolist()), Fault("The model gave a result that is not a number.")
            )

    def write(self, arrays: "storage.CubeArrays") -> None:
        """Write the block's chunk of every array, with ``status`` last."""
        chunks: dict[str, NDArray[Any]] = dict(self._values)
        if self._faults:
            chunks[REASONS] = np.full(self._status.shape, "", dtype=np.dtypes.StringDType())
            for index, fault in self._faults.items():
                chunks[REASONS][index] = fault.reason
        arrays.write(chunks, self._region)
        arrays.write({STATUS: self._status}, self._region)

    def tally(self) -> Tally:
        """What the driver needs to know."""
        scores = self._values["validation_z"]
        z = scores[~np.isnan(scores)]
        outside = np.argwhere(np.abs(scores) > z_threshold(self._study.size))
        failures = [(in_grid(self._region, i), fault.reason) for i, fault in self._faults.items()]
        return Tally(
            computed=int((self._status == OK).sum()) - self._reused,
            reused=self._reused,
            failed=len(failures),
            refused=sum(fault.refused for fault in self._faults.values()),
            seconds=self._seconds,
            checked=z.size,
            z_sum=float(z.sum()),
            z_squares=float((z * z).sum()),
            z_largest=float(np.abs(z).max(initial=0.0)),
            disagreeing=len(outside),
            worst=largest_scores([(float(scores[*i]), in_grid(self._region, i)) for i in outside]),
            first_failures=sorted(failures)[:NAMED_CELLS],
        )

    def _compute_cell(self, index: Index, compute: Compute) -> None:
        try:
            scenario = self._study.scenario(in_grid(self._region, index))
        except InputError as error:
            self._fail(index, fault_of(error))
            return
        results = compute(scenario, self._study.settings)
        if isinstance(results, Fault):
            self._fail(index, results)
            return
        for name, values in self._values.items():
            values[index] = results.get(name, 0.0) if name in RATE_VARIABLES else results[name]
        self._status[index] = OK

    def _fail(self, index: Index, fault: Fault) -> None:
        self._faults[index] = fault
        self._status[index] = FAILED
        for values in self._values.values():
            values[index] = np.nan

    def _has_nan(self, values: Mapping[str, NDArray[np.float64]]) -> NDArray[np.bool_]:
        """Which cells lack a number. An ok cell has them all, though some may be infinite."""
        lacking = np.zeros(self._status.shape, dtype=bool)
        for name in values.keys() & self._wanted:
            lacking |= np.isnan(values[name]).reshape(*lacking.shape, -1).any(axis=-1)
        return lacking

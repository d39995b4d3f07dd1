"""One block's values in a worker's memory: reused where they can be, and otherwise computed."""

import time
from collections.abc import Callable, Iterator, Mapping
from itertools import compress, islice
from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import storage
from retention import InputError, Scenario

from ...cell import Results
from ...study.settings import Settings
from ...study.study import Study
from ...variables import FAILED, OK, PENDING, RATE_VARIABLES
from ..planning.layout import REASONS, STATUS, cell_shape, variables_of
from ..planning.parts import OPTIMUM, only, parts_of, places_of
from ..planning.sources import ReusableCube
from ..planning.tiling import Index, Region, computing_order, extent, in_grid
from .outcomes import Fault, fault_of
from .tally import NAMED_CELLS, Tally, largest_scores
from .validation import z_threshold

Compute = Callable[[Scenario, Settings, bool], Results | Fault]
Places = dict[str, list[int] | None]
_Found = tuple[Index, Places, Results | Fault]
_SECONDS_BETWEEN_SAVES = 60.0
# A cell's tables push Python out of the processor's cache. So scenarios are built, and results are
# stored, for so many cells in a row, while that code is still in the cache.
_RUN = 64


class _Order(NamedTuple):
    """What to ask for in a cell that lacks some parts, and where the answers go."""

    settings: Settings
    optimum: bool
    places: Places


class Block:
    """The cells of a region, all pending at first."""

    def __init__(self, study: Study, region: Region) -> None:
        self._study = study
        self._region = region
        self._corner = tuple(part.start for part in region)
        self._status = np.full(extent(region), PENDING, dtype=np.uint8)
        self._values = {
            variable.name: np.full(extent(region) + cell_shape(variable, study.settings), np.nan)
            for variable in variables_of(study)
            if variable.name != STATUS
        }
        self._parts = parts_of(study.settings)
        self._lacks = np.ones((*extent(region), len(self._parts)), dtype=bool)
        self._orders: dict[bytes, _Order] = {}
        self._faults: dict[Index, Fault] = {}
        self._reused = self._partly = 0
        self._seconds = 0.0

    @property
    def is_complete(self) -> bool:
        """Whether every cell is ok."""
        return bool((self._status == OK).all())

    def reuse(self, source: ReusableCube) -> None:
        """Take the parts that the cells lack, and that the source holds undamaged."""
        wanted = {
            number: places_of(self._study.settings, [part], self._values)
            for number, part in enumerate(self._parts)
            if part in source.parts and self._lacks[..., number].any()
        }
        try:
            if not (wanted and (offered := source.offered(self._region)).any()):
                return
            names = {name for places in wanted.values() for name in places}
            stored = {name: source.read(name, self._region) for name in names}
        except Exception:  # whatever keeps a chunk from being read, computing it again is right
            return
        shared = np.ix_(*source.places(self._region))
        found = {name: np.full_like(self._values[name], np.nan) for name in stored}
        for name, values in found.items():
            values[shared] = stored[name]
        for number, places in wanted.items():
            # A lost chunk reads as NaN.
            taken = offered & self._lacks[..., number] & ~self._has_nan(found, places)
            for name, columns in places.items():
                for at in [(taken,)] if columns is None else [(taken, n) for n in columns]:
                    self._values[name][at] = found[name][at]
            self._lacks[taken, number] = False
        self._status[~self._lacks.any(axis=-1)] = OK
        self._reused = int((self._status == OK).sum())

    def compute(self, compute: Compute, fail_fast: bool) -> Iterator[None]:
        """Compute what the cells lack, or with ``fail_fast``, those up to the first failure.

        It yields whenever the block should be saved: now and then if it is long, and at the end.
        """
        start = time.perf_counter()
        order = computing_order(self._study, self._region)
        pending = (index for index in order if self._status[index] == PENDING)
        while not (fail_fast and self._faults) and (run := list(islice(pending, _RUN))):
            found: list[_Found] = []
            for index, scenario, wanted in [self._prepare(index) for index in run]:
                if (seconds := time.perf_counter() - start) > _SECONDS_BETWEEN_SAVES:
                    self._seconds += seconds
                    self._store(found)
                    yield
                    start, found = time.perf_counter(), []
                results = (
                    scenario
                    if isinstance(scenario, Fault)
                    else compute(scenario, wanted.settings, wanted.optimum)
                )
                found.append((index, wanted.places, results))
                if fail_fast and isinstance(results, Fault):
                    break
            self._store(found)
        self._seconds += time.perf_counter() - start
        places = places_of(self._study.settings, self._parts, self._values)
        for at in np.argwhere(self._has_nan(self._values, places) & (self._status == OK)):
            self._fail(tuple(at.tolist()), Fault("The model gave a result that is not a number."))
        self._partly = int(((self._status == OK) & ~self._lacks.all(axis=-1)).sum()) - self._reused
        yield

    def file_names(self, specs: "Mapping[str, storage.ArraySpec]") -> list[str]:
        """The files of a block in which no cell has failed."""
        return [specs[name].file_at(self._corner) for name in (*self._values, STATUS)]

    def files(self, specs: "Mapping[str, storage.ArraySpec]") -> dict[str, bytes]:
        """The block's chunk of every array, with ``status`` last."""
        chunks: dict[str, NDArray[Any]] = dict(self._values)
        if self._faults:
            chunks[REASONS] = np.full(self._status.shape, "", dtype=np.dtypes.StringDType())
            for index, fault in self._faults.items():
                chunks[REASONS][index] = fault.reason
        chunks[STATUS] = self._status
        return {specs[n].file_at(self._corner): specs[n].encode(x) for n, x in chunks.items()}

    def tally(self, checksums: dict[str, bytes]) -> Tally:
        """What the driver needs to know."""
        scores = np.where(self._status == OK, self._values["validation_z"], np.nan)
        z = scores[~np.isnan(scores)]
        outside = np.argwhere(np.abs(scores) > z_threshold(self._study.size))
        failures = [(in_grid(self._region, i), fault.reason) for i, fault in self._faults.items()]
        return Tally(
            computed=int((self._status == OK).sum()) - self._reused,
            reused=self._reused,
            partly=self._partly,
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
            checksums=checksums,
        )

    def _order(self, index: Index) -> _Order:
        if (key := self._lacks[index].tobytes()) not in self._orders:
            parts, settings = list(compress(self._parts, key)), self._study.settings
            places = places_of(settings, parts, self._values)
            if len(parts) == len(self._parts):
                places = dict.fromkeys(places)  # which is faster to fill
            self._orders[key] = _Order(only(settings, parts), OPTIMUM in parts, places)
        return self._orders[key]

    def _prepare(self, index: Index) -> tuple[Index, Scenario | Fault, _Order]:
        try:
            return index, self._study.scenario([*map(add, self._corner, index)]), self._order(index)
        except InputError as error:
            return index, fault_of(error), self._order(index)

    def _store(self, found: list[_Found]) -> None:
        for index, places, results in found:
            if isinstance(results, Fault):
                self._fail(index, results)
                continue
            for name, columns in places.items():
                value = results.get(name, 0.0) if name in RATE_VARIABLES else results[name]
                at: Any = index if columns is None else (*index, columns)
                self._values[name][at] = value
            self._status[index] = OK

    def _fail(self, index: Index, fault: Fault) -> None:
        self._faults[index] = fault
        self._status[index] = FAILED
        for values in self._values.values():
            values[index] = np.nan

    def _has_nan(
        self, values: Mapping[str, NDArray[np.float64]], places: Places
    ) -> NDArray[np.bool_]:
        """Which cells lack a number there. An ok cell has them all, though some may be infinite."""
        lacking = np.zeros(self._status.shape, dtype=bool)
        for name, columns in places.items():
            some = values[name] if columns is None else values[name][..., columns]
            lacking |= np.isnan(some).reshape(*lacking.shape, -1).any(axis=-1)
        return lacking

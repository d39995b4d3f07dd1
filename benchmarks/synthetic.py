"""A store with a real sweep's layout, and noise in place of the model's results."""

import os
from collections.abc import Callable, Mapping

import numpy as np

from storage import Draft, Lock, Store
from sweeps import Study
from sweeps.engine.computing.tally import COUNTS
from sweeps.engine.planning.layout import REASONS, first_files, now, provenance, result_specs
from sweeps.engine.planning.tiling import Tiling, extent

_SAME_BLOCKS = 4
RANGES = {
    "learning_rate": (-0.3, -0.03),
    "prior_variance": (0.02, 0.2),
    "noise_variance": (0.5, 5),
    "mean_tenure": (50, 500),
    "annual_discount_rate": (0.02, 0.2),
    "hiring_cost": (0, 45),
    "firing_cost": (0, 45),
    "quitting_cost": (0, 45),
}


def grid(axes: int, values: int = 10, **more: object) -> Study:
    """A study of ``values ** axes`` scenarios."""
    ends = list(RANGES.items())[:axes]
    return Study(axes={name: np.linspace(*end, values).tolist() for name, end in ends}, **more)


def synthetic_store(
    path: str | os.PathLike[str], study: Study, values: Mapping[str, np.ndarray] | None = None
) -> None:
    """Publish a cube in which every cell is ok. ``values`` has whole arrays to use as they are."""
    with Lock(store := Store(path)) as lock:
        filled(store, lock, study, values)()


def filled(
    store: Store, lock: Lock, study: Study, values: Mapping[str, np.ndarray] | None = None
) -> Callable[[], int]:
    """Fill a draft, and return the function that publishes it."""
    blocks, rng, values = Tiling.blocks(study), np.random.default_rng(0), values or {}
    attributes, checksums = provenance(study, blocks), {}
    draft = Draft.start(store, lock=lock)
    for files in first_files(study, blocks, attributes):
        checksums |= draft.write(files)
    draft.open_for({})
    specs = [spec for name, spec in result_specs(study, blocks).items() if name != REASONS]
    by_tenure: dict[int, bytes] = {}  # These are most of the work, so a few serve every block.
    for number, region in enumerate(blocks):
        files = {}
        for spec in specs:
            shape = extent(region) + spec.shape[len(region) :]
            if spec.name in values:
                data = spec.encode(values[spec.name][region])
            elif "tenure" in spec.dimensions:
                if (turn := number % _SAME_BLOCKS) not in by_tenure:
                    by_tenure[turn] = spec.encode(rng.random(spec.chunks))
                data = by_tenure[turn]
            else:  # The status is cut to 1, which is ok.
                data = spec.encode(1 + rng.random(shape))
            files[spec.file_at([part.start for part in region])] = data
        draft.claim(number, "only")
        checksums |= draft.write_block(number, "only", files)
    draft.close()
    attributes |= {
        "published": now(),
        "cells": dict.fromkeys(COUNTS, 0) | {"total": study.size, "reused": study.size},
        "failures": [],
        "validation": {"threshold": 6.0},
    }
    return lambda: draft.publish(lock, attributes, checksums)

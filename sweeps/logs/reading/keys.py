"""Whole numbers that stand for a worker and day, or for a row's contents, and sort fast."""

import numpy as np

from storage.tables import Floats, Ints

_SPAN, _EARLIEST = 1 << 18, -(1 << 16)  # room for any tenure, and any date in days since 1970
_ODD = np.uint64(0x9E3779B97F4A7C15)


def day_keys(worker: Ints, time: Floats | Ints) -> Ints:
    """Numbers that sort by worker and then by time. An unknown time comes last."""
    keys = np.fmin(time, _EARLIEST + _SPAN - 1).astype(np.int64)
    keys += worker * _SPAN - _EARLIEST
    return keys


def workers_and_times(keys: Ints) -> tuple[Ints, Ints]:
    """What ``day_keys`` was given."""
    return keys // _SPAN, keys % _SPAN + _EARLIEST


def sorted_set(keys: Ints) -> Ints:
    """The distinct keys in order. On millions, this is faster than ``np.unique``."""
    keys = np.sort(keys)
    return np.compress(np.diff(keys, prepend=-1) != 0, keys)


def fingerprints(parts: list[Floats]) -> Ints:
    """A number for each row, which for practical purposes is equal only for equal contents."""
    mixed = np.zeros(len(parts[0]), dtype=np.uint64)
    for part in parts:
        mixed ^= part.astype(np.float64, copy=False).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= _ODD
    return (mixed >> np.uint64(1)).view(np.int64)

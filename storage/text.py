"""CSV and JSON at full precision, in which text stays text."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import time
from typing import TextIO

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[object]], stream: TextIO) -> None:
    """Write rows. NaN is an empty cell, and text that starts like a formula gets an apostrophe."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def write_json(document: object, stream: TextIO) -> None:
    """Write strict JSON."""
    json.dump(to_json(document), stream, indent=2, allow_nan=False, default=str)
    stream.write("\n")


def to_json(value: object) -> object:
    """Plain Python values that JSON can hold: NaN is null, and infinities are "inf" and "-inf"."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, time):  # which TOML has
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return value


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        risky = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return f"'{value}" if risky else value
    if hasattr(value, "tolist"):
        value = value.tolist()
    return None if value != value else value

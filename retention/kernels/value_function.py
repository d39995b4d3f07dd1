"""The value function K_n, as a backward pass records it and a simulation reads it.

A row holds its first x, the spacing and the count of its points, and then K_n at those points.
Below them K_n is a line in ψ. The optimal K_n changes slowly on late days, so those can share rows,
and the record is then *sparse*.
"""

from ..arrays import Floats
from .jit import part, shared
from .lattice import Window
from .simd import choose, floor, gather_three, maximum, minimum, splat

VALUE_WIDTH, _HEADER = 64, 3
_DENSE_DAYS, _DAYS_A_ROW = 64, 8


@shared
def value_row(n: int, sparse: bool) -> int:
    """The row for day or stage n."""
    return n if n < _DENSE_DAYS or not sparse else _DENSE_DAYS + (n - _DENSE_DAYS) // _DAYS_A_ROW


@part
def stage_at(tenure: int, tenures: Floats, j: int) -> int:
    """The stage, from j on, whose sparse row serves that tenure."""
    if tenure > _DENSE_DAYS:
        tenure -= (tenure - _DENSE_DAYS) % _DAYS_A_ROW
    while j + 1 < tenures.size and tenures[j + 1] <= tenure:
        j += 1
    return j


@part
def clear(recorded: Floats, last: int, sparse: bool) -> None:
    """Leave no points in the rows up to that of day or stage ``last``."""
    for i in range(min(value_row(last, sparse) + 1, recorded.shape[0])):
        recorded[i, 0] = recorded[i, 1] = recorded[i, 2] = 0.0


@part
def record(
    recorded: Floats, n: int, sparse: bool, values: Floats, start: int, top: int, window: Window
) -> None:
    """Keep as many points of K_n as fit in its row, if n is the first of those that share it."""
    at = value_row(n, sparse)
    if not value_row(n - 1, sparse) < at < recorded.shape[0]:
        return
    row = recorded[at]
    stride = (top - start) // (row.size - _HEADER - 1) + 1
    count = (top - start) // stride + 1
    first = top - (count - 1) * stride
    row[0], row[1], row[2] = (window.first + first) * window.spacing, stride * window.spacing, count
    for i in range(count):
        row[_HEADER + i] = values[first + i * stride]


@part
def read(
    row: Floats, x: Floats, cost: Floats, line: tuple[float, float], rate: float
) -> tuple[Floats, Floats, Floats]:
    """K_n(x) and its first two derivatives: a parabola through the row, or the line below it."""
    far = line[0] - line[1] * cost, -line[1] * (rate * cost + (1 - rate)), -line[1] * rate * cost
    if row[2] < 3:
        return far
    density, zero = 1 / row[1], splat(0.0)
    position = (x - row[0]) * density
    nearest = minimum(maximum(floor(position + 0.5), splat(1.0)), splat(row[2] - 2))
    low, middle, high = gather_three(row, _HEADER - 1, nearest)
    a, slope, bend = position - nearest, 0.5 * (high - low), high - 2.0 * middle + low
    return (
        choose(zero, position, middle + a * (slope + 0.5 * a * bend), far[0]),
        choose(zero, position, (slope + a * bend) * density, far[1]),
        choose(zero, position, bend * (density * density), far[2]),
    )

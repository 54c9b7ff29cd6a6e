"""The active cuts, laid out so that all their heights at a point come from a few vector loops."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.jit import allocator, step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.workspace import aligned, padded, signed
from hpc_sddp.lp.solutions import Cuts

_TOGETHER = 4  # Dimensions that one pass over the cuts takes in.


class Pool(NamedTuple):
    """In scaled money, with the cuts along the last axis."""

    cut: Ints
    stored: Floats  # Slopes by state variable.
    fresh: Floats  # Slopes by carried input that varies within a task.
    settled: Floats  # The height from the constant and the other carried inputs.
    level: Floats  # And with the fresh ones.
    height: Floats  # And with the state variables.
    point: Floats  # Scratch: the coordinates being multiplied.


@allocator
def new_pool(form: Form, cuts: Cuts, fresh: int) -> Pool:
    width, stored = padded(len(cuts.active)), form.stored
    stored_slopes, fresh_slopes = _slopes(stored, width), _slopes(fresh, width)
    for place, cut in enumerate(cuts.active):
        for index in range(stored):
            stored_slopes[index, place] = cuts.slopes[cut, index] * form.state_unit[index]
        for index in range(fresh):
            fresh_slopes[index, place] = cuts.slopes[cut, stored + index]
    point = aligned(len(stored_slopes) + len(fresh_slopes))
    return Pool(cuts.active, stored_slopes, fresh_slopes, aligned(width), aligned(width), aligned(width), point)


@allocator
def _slopes(dimensions: int, width: int) -> Floats:
    rows = max(1, (dimensions + _TOGETHER - 1) // _TOGETHER) * _TOGETHER
    return aligned(rows * width).reshape((rows, width))


@step
def height_from(cuts: Cuts, cut: int, state: Floats, first: int) -> float:
    """A cut's constant and its terms from one dimension of the state onwards."""
    slopes, rest, height = cuts.slopes[cut, first:], state[first:], cuts.constant[cut]
    for index in range(len(rest)):
        height += slopes[index] * rest[index]
    return height


@step
def settle(pool: Pool, cuts: Cuts, state: Floats, first: int) -> None:
    for place in range(len(pool.cut)):
        pool.settled[place] = height_from(cuts, pool.cut[place], state, first)


@step
def raise_by(pool: Pool, base: Floats, slopes: Floats, coordinates: Floats, raised: Floats) -> None:
    """Set `raised` to `base` plus the slopes times the coordinates."""
    point = pool.point
    for index in range(len(slopes)):
        point[index] = coordinates[index] if index < len(coordinates) else 0.0
    for place in range(len(raised)):
        raised[place] = base[place]
    for group in range(len(slopes) // _TOGETHER):
        at = _TOGETHER * group
        a, b, c, d = point[at], point[at + 1], point[at + 2], point[at + 3]
        first, second, third, fourth = slopes[at], slopes[at + 1], slopes[at + 2], slopes[at + 3]
        for place in range(len(raised)):
            raised[place] += a * first[place] + b * second[place] + c * third[place] + d * fourth[place]


@step
def highest_above(pool: Pool, threshold: float) -> int:
    """The place of the highest cut, if it is above the threshold, or else -1. It will not be found again."""
    best = 0
    for place in range(len(pool.cut)):
        excess = pool.height[place] - threshold
        best = max(best, (signed(np.float64(excess).view(np.int64)) >> 32 << 32) | place)
    if best >> 32 <= 0:
        return -1
    place = best & 0xFFFFFFFF
    pool.height[place] = -np.inf
    return place

"""Runs a linear map, written as a list of steps `vector[target] += factor × vector[source]`, on many vectors.

A sparse triangular solve is such a list, and the same list run backwards applies the transpose. Vectors go through
side by side in a fixed number of lanes that all do the same arithmetic, so no result depends on its batch.
"""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Array, Flags, Floats
from hpc_sddp.common.jit import kernel, step

_LANES = 4


class Steps(NamedTuple):
    target: Array  # uint32, as is the next.
    source: Array
    factor: Floats

    @staticmethod
    def of(*parts: tuple[Array, Array, Floats]) -> "Steps":
        """Join targets, sources and factors, leaving out the steps that do nothing."""
        target, source, factor = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        kept = factor != 0
        return Steps(target[kept].astype(np.uint32), source[kept].astype(np.uint32), factor[kept].astype(float))


class Program(NamedTuple):
    parts: tuple[Steps, Steps, Steps]
    size: int  # Of the vector.


@kernel
def forwards(program: Program, given: Floats, place: int, first: int, count: int) -> Floats:
    """Put each row of `given` at `place` in a vector of zeros, run the steps, and read `count` values from `first`."""
    work, results = np.empty(program.size * _LANES), np.empty((len(given), count))
    for row in range(0, len(given), _LANES):
        _load(work, given, row, place)
        _run(program, work)
        _read(work, results, row, first)
    return results


@kernel
def backwards(program: Program, given: Floats, place: int, first: int, count: int) -> Floats:
    """As `forwards`, for the transposed map."""
    work, results = np.empty(program.size * _LANES), np.empty((len(given), count))
    for row in range(0, len(given), _LANES):
        _load(work, given, row, place)
        for steps in program.parts[::-1]:
            for index in range(len(steps.factor) - 1, -1, -1):
                _add(work, steps.source[index], steps.target[index], steps.factor[index])
        _read(work, results, row, first)
    return results


@kernel
def out_of_range(program: Program, given: Floats, place: int, first: int, lower: Floats, upper: Floats) -> Flags:
    """Which rows of `given` make some result of `forwards` leave its range."""
    work, found = np.empty(program.size * _LANES), np.zeros(len(given) + _LANES, np.bool_)
    results = work[first * _LANES :]
    for row in range(0, len(given), _LANES):
        _load(work, given, row, place)
        _run(program, work)
        for index in range(len(lower)):
            for lane in range(_LANES):
                if not lower[index] <= results[index * _LANES + lane] <= upper[index]:
                    found[row + lane] = True
    return found[: len(given)]


@step
def _load(work: Floats, given: Floats, row: int, place: int) -> None:
    for index in range(len(work)):
        work[index] = 0
    into = work[place * _LANES :]
    for lane in range(min(_LANES, len(given) - row)):
        for index in range(given.shape[1]):
            into[index * _LANES + lane] = given[row + lane, index]


@step
def _run(program: Program, work: Floats) -> None:
    for steps in program.parts:
        for index in range(len(steps.factor)):
            _add(work, steps.target[index], steps.source[index], steps.factor[index])


@step
def _add(work: Floats, target: int, source: int, factor: float) -> None:
    for lane in range(_LANES):
        work[target * _LANES + lane] += factor * work[source * _LANES + lane]


@step
def _read(work: Floats, results: Floats, row: int, first: int) -> None:
    for lane in range(min(_LANES, len(results) - row)):
        for index in range(results.shape[1]):
            results[row + lane, index] = work[(first + index) * _LANES + lane]

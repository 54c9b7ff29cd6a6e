"""Runs a linear map, written as a list of steps `vector[target] += factor × vector[source]`, on many vectors.

A sparse triangular solve is such a list, and the same list run backwards applies the transpose. Vectors go through
side by side in a fixed number of lanes that all do the same arithmetic, so no result depends on its batch.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hpc_sddp.common.arrays import Array, Flags, Floats
from hpc_sddp.common.jit import kernel, step

_LANES = 8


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
    """Its vector ends with the arguments: a solution's columns, its inputs and a constant 1."""

    parts: tuple[Steps, Steps, Steps]
    results: int  # Where they start in the vector, as is the next.
    arguments: int
    size: int


@kernel
def forwards(program: Program, columns: Floats, inputs: Floats) -> Floats:
    """The results, by solution."""
    work, results = _new_work(program), np.empty((len(columns), program.arguments - program.results))
    for row in range(0, len(columns), _LANES):
        _run(program, work, columns, inputs, row)
        _read(work, program.results, results, row)
    return results


@kernel
def out_of_range(program: Program, columns: Floats, inputs: Floats, lower: Floats, upper: Floats) -> Flags:
    """Which solutions have a result out of its range."""
    work, found = _new_work(program), np.zeros(len(columns) + _LANES, np.bool_)
    results = work[program.results * _LANES :]
    for row in range(0, len(columns), _LANES):
        _run(program, work, columns, inputs, row)
        for index in range(len(lower)):
            for lane in range(_LANES):
                if not lower[index] <= results[index * _LANES + lane] <= upper[index]:
                    found[row + lane] = True
    return found[: len(columns)]


@kernel
def backwards(program: Program, weights: Floats, first: int, end: int) -> Floats:
    """For each row of weights on the results, the slopes of their sum by the starting values from `first` to `end`."""
    work, slopes = _new_work(program), np.empty((len(weights), end - first))
    for row in range(0, len(weights), _LANES):
        _clear(work)
        _write(work, program.results, weights, row)
        for steps in program.parts[::-1]:
            for index in range(len(steps.factor) - 1, -1, -1):
                _add(work, steps.source[index], steps.target[index], steps.factor[index])
        _read(work, first, slopes, row)
    return slopes


@kernel
def _new_work(program: Program) -> Floats:
    """Aligned, so that the lanes of a value share one cache line."""
    room = np.zeros((program.size + 1) * _LANES)
    skipped = -np.int64(room.ctypes.data // 8) % _LANES
    return room[skipped : skipped + program.size * _LANES]


@step
def _run(program: Program, work: Floats, columns: Floats, inputs: Floats, row: int) -> None:
    _clear(work[: program.arguments * _LANES])
    _write(work, program.arguments, columns, row)
    _write(work, program.arguments + columns.shape[1], inputs, row)
    work[-_LANES:] = 1
    for steps in program.parts:
        for index in range(len(steps.factor)):
            _add(work, steps.target[index], steps.source[index], steps.factor[index])


@step
def _clear(work: Floats) -> None:
    for index in range(len(work)):
        work[index] = 0


@step
def _write(work: Floats, first: int, values: Floats, row: int) -> None:
    """Spare lanes repeat the last row."""
    part = work[first * _LANES :]
    for index in range(values.shape[1]):
        for lane in range(_LANES):
            part[index * _LANES + lane] = values[np.uint64(min(row + lane, len(values) - 1)), index]


@step
def _read(work: Floats, first: int, values: Floats, row: int) -> None:
    for lane in range(min(_LANES, len(values) - row)):
        for index in range(values.shape[1]):
            values[row + lane, index] = work[(first + index) * _LANES + lane]


@intrinsic
def _add(_: Any, work: Any, target: Any, source: Any, factor: Any) -> Any:
    """One step in all lanes, as vector instructions. Numba does not make those of so short a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = ir.VectorType(ir.DoubleType(), _LANES)
        data = builder.bitcast(context.make_array(work)(context, builder, arguments[0]).data, lanes.as_pointer())
        to, of = (builder.gep(data, [builder.zext(at, ir.IntType(64))]) for at in arguments[1:3])
        factors = ir.Constant(lanes, None)
        for lane in range(_LANES):
            factors = builder.insert_element(factors, arguments[3], ir.IntType(32)(lane))
        old, added = builder.load(to, align=8), builder.load(of, align=8)
        builder.store(builder.fadd(old, builder.fmul(factors, added)), to, align=8)

    return types.void(work, target, source, factor), emit

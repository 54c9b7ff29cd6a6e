"""Machine instructions that Numba has no words for. Each is written in Python, and again for LLVM to use instead."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, type_callable

from hpc_sddp.common.arrays import Floats, Ints

WORD = 64
_INTEGER = ir.IntType(WORD)


def count_up(counter: Ints) -> int:
    """Add one, and give the number before. Compiled, this is atomic."""
    counter[0] += 1
    return int(counter[0]) - 1


def marks_above(vector: Floats, first: int, least: float, most: int) -> int:
    """A bit for each of at `most` a `WORD` of entries, set where it is larger than `least`. A whole word is read."""
    return sum(1 << lane for lane in range(WORD) if abs(vector[first + lane]) > least and lane < most)


def lowest_mark(marks: int) -> int:
    return int(marks & -marks).bit_length() - 1


def _compiles(function: Callable[..., int], *arguments: Any) -> Any:
    """Numba takes the decorated writer of LLVM code for `function`, which gives a 64-bit integer."""
    type_callable(function)(lambda _context: wraps(function)(lambda *_: types.int64))
    return lower_builtin(function, *arguments)


@_compiles(count_up, types.Array)
def _count_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    counter = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.atomic_rmw("add", counter.data, _INTEGER(1), "monotonic")


@_compiles(marks_above, types.Array, types.int64, types.float64, types.int64)
def _marks_above(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (vector, first, least, most), lanes = arguments, ir.VectorType(ir.DoubleType(), WORD)
    address = builder.gep(context.make_array(signature.args[0])(context, builder, vector).data, [first])
    entries = builder.load(builder.bitcast(address, lanes.as_pointer()), align=8)
    absolute = get_or_insert_function(builder.module, ir.FunctionType(lanes, [lanes]), f"llvm.fabs.v{WORD}f64")
    limits = builder.insert_element(lanes(None), least, _INTEGER(0))
    limits = builder.shuffle_vector(limits, limits, ir.VectorType(ir.IntType(32), WORD)(None))
    marks = builder.bitcast(builder.fcmp_ordered(">", builder.call(absolute, [entries]), limits), _INTEGER)
    wanted = builder.and_(marks, builder.not_(builder.shl(_INTEGER(-1), most)))
    return builder.select(builder.icmp_signed("<", most, _INTEGER(WORD)), wanted, marks)


@_compiles(lowest_mark, types.int64)
def _lowest_mark(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], ir.IntType(1)(1))

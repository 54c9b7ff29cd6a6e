"""The decorators that compile kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from hpc_sddp.common.jit_cache import machine_folder, sources_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# The hooks use Numba's private names, so any other release gets only its documented options.
USE_HOOKS = numba.__version__.startswith("0.68.")
if USE_HOOKS:
    from hpc_sddp.common import numba_hooks

# Sums may be reordered to vectorise them; infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it. Call it with one set of argument types only."""
    compiled = numba_hooks.cached(function, _OPTIONS) if USE_HOOKS else _plainly_cached(function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a part of a kernel into its callers. It may not allocate, and so needs no reference counting.

    For the same reason it may return an array only to another step.
    """
    return _inlined(function, allocates=False)


def allocator(function: Function) -> Function:
    """A `step` that makes arrays."""
    return _inlined(function, allocates=True)


def subroutine(function: Function) -> Function:
    """A `step` that is long and seldom run, and so is compiled once rather than into each caller."""
    return cast(Function, numba.njit(function, **_step_options(allocates=False)))


def either(first: Function, second: Function, *, argument: int, field: str, second_when: type) -> Function:
    """One of two steps, by the kind of record in a field of an argument. The other is not compiled."""
    plain_first = getattr(first, "py_func", first)  # NUMBA_DISABLE_JIT leaves it plain.
    plain_second = getattr(second, "py_func", second)

    def uncompiled(*arguments: Any) -> Any:
        is_second = isinstance(getattr(arguments[argument], field), second_when)
        return (plain_second if is_second else plain_first)(*arguments)

    @overload(uncompiled, jit_options={"forceinline": True, **_step_options(allocates=False)}, strict=False)  # type: ignore[untyped-decorator]
    def choose(*types: Any) -> Any:
        record = types[argument]
        held = record[record.fields.index(field)]
        return plain_second if getattr(held, "instance_class", None) is second_when else plain_first

    return cast(Function, uncompiled)


def _inlined(function: Function, allocates: bool) -> Function:
    return cast(Function, numba.njit(function, forceinline=True, **_step_options(allocates)))


def _step_options(allocates: bool) -> dict[str, Any]:
    return _OPTIONS | (numba_hooks.step_options(allocates) if USE_HOOKS else {})


def _plainly_cached(function: Function) -> Any:
    """Numba's own cache, in a folder for these sources. It picks the folder as it decorates."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(machine_folder() / sources_digest(function.__module__))
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # No folder can be written.
        return numba.njit(function, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = users_folder

"""The decorators that compile kernels with Numba."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from hpc_sddp.common.jit_cache import KNOWN_NUMBA, KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered to vectorise them; infinities and NaNs keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it. Call it with one set of argument types only."""
    compiled = numba.njit(function, **_OPTIONS)
    compiled._cache = KernelCache(function)
    return compiled


def step(function: Function) -> Function:
    """Compile a part of a kernel into its callers. It may not allocate, and so needs no reference counting.

    For the same reason it may return an array only to another step.
    """
    return _part(function, allocates=False)


def allocator(function: Function) -> Function:
    """A `step` that makes arrays."""
    return _part(function, allocates=True)


def _part(function: Function, allocates: bool) -> Function:
    compiler = _PartCompiler if KNOWN_NUMBA else Compiler
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(function, _nrt=allocates, pipeline_class=compiler, **options)


class _PartLibrary(JITCodeLibrary):
    """Numba optimises and assembles every function by itself, and again in each caller. A part needs only the last."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """A part has no machine code in which to note its Python environment, and never uses one."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)

"""Numba decorators, and a cache of compiled code that no state of its folder can break."""

import hashlib
import os
import shutil
import tempfile
from atexit import register
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered to vectorise them; infinities and NaNs keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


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
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)


_PART_OPTIONS = {
    **_OPTIONS,
    "pipeline_class": _PartCompiler,
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it. Call it with one set of argument types only."""
    return _cached(numba.njit(function, no_cfunc_wrapper=True, **_OPTIONS))


def step(function: Function) -> Function:
    """Compile a part of a kernel into its callers. It may not allocate, and so needs no reference counting."""
    return numba.njit(function, _nrt=False, **_PART_OPTIONS)


def allocator(function: Function) -> Function:
    """A `step` that makes arrays."""
    return numba.njit(function, _nrt=True, **_PART_OPTIONS)


def cache_root() -> Path:
    if chosen := os.environ.get("HPC_SDDP_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "hpc-sddp"  # noqa: PTH111


@cache
def cache_folder() -> Path | None:
    """Where compiled code is kept. A folder that cannot be written is read through a private copy."""
    folder = cache_root() / _build_key()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    try:
        private = Path(tempfile.mkdtemp(prefix="hpc-sddp-"))
    except OSError:
        return None
    register(shutil.rmtree, private, ignore_errors=True)
    with suppress(OSError):
        for file in folder.glob("*/*.nb?"):
            (private / file.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(file, private / file.parent.name / file.name)
    return private


def _build_key() -> str:
    """Numba notices neither an edit to a callee in another file nor, safely, a second kind of processor."""
    digest = hashlib.sha256(f"{numba.__version__} {binding.get_host_cpu_features().flatten()}".encode())
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        if b"common.jit import" in (source := file.read_bytes()):
            digest.update(source)
    return f"{binding.get_host_cpu_name()}-{digest.hexdigest()[:12]}"


class _TolerantCache(FunctionCache):
    """A damaged entry is compiled again, and a full disk only costs the next run a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _cached(dispatcher: Any) -> Any:
    if (folder := cache_folder()) is None or numba.config.DISABLE_JIT:
        return dispatcher
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    with suppress(RuntimeError):  # Numba found nowhere to write.
        dispatcher._cache = _TolerantCache(dispatcher.py_func)
    numba.config.CACHE_DIR = users_folder
    return dispatcher

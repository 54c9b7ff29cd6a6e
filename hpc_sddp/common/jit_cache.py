"""A cache of compiled kernels that no state of its folder can break.

Each entry's name says all that it depends on, and it is replaced whole, so any number of processes, installations and
kinds of processor can share a folder. One that is read-only is still read.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

# Short cuts reach into Numba, so they are taken only with the release on which they were tried.
KNOWN_NUMBA = numba.__version__.startswith("0.68.")


def cache_root() -> Path:
    if chosen := os.environ.get("HPC_SDDP_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "hpc-sddp"  # noqa: PTH111


@cache
def _machine() -> str:
    described = numba.__version__, binding.get_host_cpu_features().flatten(), numba.config.CPU_NAME
    return f"{binding.get_host_cpu_name()}-{hashlib.sha256(repr(described).encode()).hexdigest()[:12]}"


@cache
def _sources(module: str) -> str:
    """A digest of a module and of all those of ours that it draws on, since Numba sees no edit to a callee."""
    found, waiting = set(), [module]
    while waiting:
        found.add(name := waiting.pop())
        origins = {getattr(value, "__module__", None) or "" for value in vars(sys.modules[name]).values()}
        waiting += [origin for origin in origins - found if origin.startswith("hpc_sddp.")]
    texts = (Path(sys.modules[name].__file__ or "").read_bytes() for name in sorted(found))
    return hashlib.sha256(b"".join(texts)).hexdigest()[:16]


class _Locator:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._digest = _sources(function.__module__)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(cache_root() / _machine())

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_disambiguator(self) -> str:
        return self._digest

    get_source_stamp = get_disambiguator


class _Entries(CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(FunctionCache):
    """A damaged entry is compiled again, and a full disk only costs the next run a compilation."""

    _impl_class = _Entries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            if not KNOWN_NUMBA:
                return super().load_overload(sig, target_context)
            # Numba would first import all that its compiler needs, which takes three times as long as the loading.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)

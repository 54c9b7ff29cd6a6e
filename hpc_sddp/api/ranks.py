"""The same script on every rank."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

from hpc_sddp.parallel.launch import connect

T = TypeVar("T")
StrPath: TypeAlias = str | PathLike[str]


def rank() -> int:
    """This process's number under mpirun or srun, from 0. A process that runs alone is 0."""
    return connect().rank


def on_root(action: Callable[[], T]) -> T:
    return connect().on_root(action)


def anchored(path: StrPath) -> Path:
    """A path that stays right when a notebook changes its folder."""
    return Path(path).expanduser().absolute()

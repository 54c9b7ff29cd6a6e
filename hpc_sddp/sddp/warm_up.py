"""Gets the kernels compiled once for all the ranks, and outside the time that training reports."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from threading import Timer

import numpy as np

from hpc_sddp.lp.builder import Builder
from hpc_sddp.lp.linear import Linear
from hpc_sddp.lp.problem import Label
from hpc_sddp.lp.uncertainty import certain
from hpc_sddp.parallel.world import World
from hpc_sddp.sddp.model import Model, Stage
from hpc_sddp.sddp.settings import PolicySettings, RiskSettings, SolverSettings
from hpc_sddp.sddp.training import iterate

_SECONDS_TO_LOAD = 3.0  # Any longer, and they are being compiled.


def warm_up(world: World, solver: SolverSettings, tell: Callable[[str], None]) -> None:
    """Rank 0 goes first, so that the others find the kernels in the cache."""

    def first() -> None:
        notice = Timer(_SECONDS_TO_LOAD, tell, ["Compiling the kernels for this machine. Later runs skip this."])
        notice.start()
        try:
            _train_toy(solver)
        finally:
            notice.cancel()

    world.on_root(first)
    world.from_all(lambda: _train_toy(solver))


@cache
def _train_toy(solver: SolverSettings) -> None:
    lp = Builder()
    start, end = lp.inputs([1.0]), lp.columns(Label("stock", (("toy",),)), 0, 1)
    lp.rows(Label("balance", (("toy",),)), start - end, 0)
    problem = replace(lp.finish("A toy stage", [end], Linear.of([])), future_weight=1.0)
    stage = Stage(problem, certain(1), 0)
    model = Model([stage, stage], World(), PolicySettings(forward=1), RiskSettings(), solver)
    policy, _ = iterate(model, model.empty_policy(), np.ones(1))
    policy.stages[0].pool.rank()

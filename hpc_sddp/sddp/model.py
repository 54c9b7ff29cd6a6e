"""A multistage problem, with the ranks and the solvers that work on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.lp.problem import StageProblem
from hpc_sddp.lp.solver import StageSolver
from hpc_sddp.lp.uncertainty import Uncertainty
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.parallel.world import World
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.settings import PolicySettings, RiskSettings, SolverSettings

_NO_KEYS = np.zeros(0, np.int64)


class Stage(NamedTuple):
    problem: StageProblem
    uncertainty: Uncertainty
    fresh: int  # How many of the carried inputs, counted from the first, differ between openings.


class Model:
    def __init__(
        self, stages: Sequence[Stage], world: World, policy: PolicySettings, risk: RiskSettings, solver: SolverSettings
    ) -> None:
        self.stages, self.world, self.settings, self.risk = tuple(stages), world, policy, risk
        self._use_kernel = solver.engine == "auto"
        self._solvers: dict[int, tuple[Ints, StageSolver]] = {}

    def empty_policy(self) -> Policy:
        return Policy.empty([stage.problem.state_size for stage in self.stages])

    def solver(self, stage: int, learnt: Ints) -> StageSolver:
        """The stage's solver, holding the lazy rows learnt so far."""
        held, solver = self._solvers.get(stage, (_NO_KEYS, None))
        if solver is None or not (held is learnt or np.array_equal(held, learnt)):
            solver = self.solver_for(self.stages[stage].problem.holding(learnt))
        self._solvers[stage] = learnt, solver
        return solver

    def solver_for(self, problem: StageProblem) -> StageSolver:
        return StageSolver(problem, self._use_kernel, raise_if_stopping)

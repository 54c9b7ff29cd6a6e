"""A multistage problem, with the ranks and the solvers that work on it."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.lp.duals import Duals, Spread
from hpc_sddp.lp.problem import StageProblem
from hpc_sddp.lp.solver import StageSolver
from hpc_sddp.lp.uncertainty import Uncertainty
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.parallel.world import World
from hpc_sddp.sddp.dual_pool import DualPool, capacity
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.pooling import Pooling, pooled
from hpc_sddp.sddp.settings import PolicySettings, RiskSettings, SolverSettings


class Node(NamedTuple):
    """A stage as SDDP sees it: one LP, and the openings that move its bounds."""

    problem: StageProblem
    uncertainty: Uncertainty
    fresh: int  # How many of the carried inputs, counted from the first, differ between openings.
    poolings: tuple[Pooling, ...] = ()  # Of the incoming state, from the coarsest. Every stage has as many.

    @property
    def opening_count(self) -> int:
        return len(self.uncertainty.probability)


class _KeptSolver(NamedTuple):
    lazy_rows: Ints
    solver: StageSolver

    def holds(self, lazy_rows: Ints) -> bool:
        return self.lazy_rows is lazy_rows or np.array_equal(self.lazy_rows, lazy_rows)


class Model:
    """What stays the same while a policy is trained. Every rank has its own, and all are alike."""

    def __init__(
        self, stages: Sequence[Node], world: World, policy: PolicySettings, risk: RiskSettings, solver: SolverSettings
    ) -> None:
        self.stages = tuple(stages)
        self.world = world
        self.settings = policy
        self.risk = risk
        self.recall = np.inf  # For how many passes a cut or a dual may be of use.
        self._solver_settings = solver
        self._pooled: dict[int, Model] = {}
        self._solvers: dict[int, _KeptSolver] = {}

    @property
    def is_certain(self) -> bool:
        """Whether there is only one scenario."""
        return all(node.opening_count == 1 for node in self.stages)

    def empty_policy(self) -> Policy:
        """A policy with no cuts."""
        return Policy.empty([node.problem.state_size for node in self.stages])

    @cached_property
    def empty_dual_pools(self) -> tuple[DualPool, ...]:
        """By stage."""
        pools = []
        for node in self.stages:
            spread = Spread.of(node.uncertainty, node.problem.typical[node.uncertainty.incoming])
            pools.append(DualPool(Duals.none(node.uncertainty, spread, self.risk.weight, self.risk.tail)))
        return tuple(pools)

    def room_for_duals(self, stage: int, policy: Policy) -> int:
        """How many duals the stage may hold, as far as this policy is trained."""
        solves = policy.counts.solves // len(self.stages)
        openings = self.stages[stage].opening_count
        return capacity(openings, solves, self._bytes_of_a_dual, self.recall * self.settings.forward * openings)

    def recalling(self, passes: float) -> "Model":
        """The same problem and solvers, for training that soon moves on. It holds fewer cuts and duals."""
        model = copy(self)
        model.recall = passes
        model._pooled = {}
        return model

    @cached_property
    def _bytes_of_a_dual(self) -> int:
        return sum(pool.duals.bytes_each for pool in self.empty_dual_pools)

    def with_searchable_duals(self, policy: Policy) -> Policy:
        """A policy as it was stored, with its duals laid out for this model's openings.

        Duals that do not fit a stage's inputs are dropped. Every rank must call this.
        """

        def lay_out() -> list[DualPool]:
            empty = partial(self.world.empty, recurring=True)
            return [
                pool.filled_from(policy.stages[index].dual_pool, self.room_for_duals(index, policy), empty)
                for index, pool in enumerate(self.empty_dual_pools)
            ]

        pools = self.world.once_per_machine(lay_out)
        stages = [stage._replace(dual_pool=pool) for stage, pool in zip(policy.stages, pools, strict=True)]
        return policy._replace(stages=tuple(stages))

    def pooled(self, level: int) -> "Model":
        """The relaxation in which every stage but the first has this one of its `poolings`."""
        if level not in self._pooled:
            stages = [self.stages[0]]
            for before, node in pairwise(self.stages):
                problem = pooled(node.problem, before.problem, node.uncertainty.incoming, node.poolings[level])
                stages.append(node._replace(problem=problem))
            relaxation = Model(stages, self.world, self.settings, self.risk, self._solver_settings)
            self._pooled = {level: relaxation.recalling(self.recall)}
        return self._pooled[level]

    def solver(self, stage: int, lazy_rows: Ints) -> StageSolver:
        """The stage's solver, holding the lazy rows with these keys."""
        kept = self._solvers.get(stage)
        if kept is None or not kept.holds(lazy_rows):
            problem = self.stages[stage].problem.holding(lazy_rows)
            kept = _KeptSolver(lazy_rows, self.solver_for(problem))
            self._solvers[stage] = kept
        return kept.solver

    def solver_for(self, problem: StageProblem) -> StageSolver:
        """A new solver on the engine that the settings chose."""
        return StageSolver(problem, self._solver_settings.engine == "auto", raise_if_stopping)

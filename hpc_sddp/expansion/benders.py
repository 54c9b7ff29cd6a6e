"""Benders' decomposition of the relaxation, steadied by a level method (Lemaréchal, Nemirovskii and Nesterov, 1995).

Each trial plan is the one nearest the centre among those that the cuts put well below it.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.errors import SolveError
from hpc_sddp.expansion.by_year import Probes, best_by_year
from hpc_sddp.expansion.choices import Choices
from hpc_sddp.expansion.conflicts import require_plan
from hpc_sddp.expansion.feasibility import feasibility_cuts
from hpc_sddp.expansion.firm import firm_rules
from hpc_sddp.expansion.goal import USUAL_GAP, Goal, is_within
from hpc_sddp.expansion.master import Effort, Master, Optimum
from hpc_sddp.expansion.operation import Module, Request
from hpc_sddp.expansion.rules import PlanRule, plan_rules
from hpc_sddp.expansion.state import BendersState
from hpc_sddp.lp.failure import Unsolved
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.study.assembling.study import Study
from hpc_sddp.system.project_costs import entry_costs, standing_upkeep

_PROMISE = 0.5  # The share of the gap that a trial must promise.
_SAMPLED_PROMISE = 0.3  # Shorter steps, so that the policy that valued the last trial still serves the next.
_ROUGHLY = 0.2  # The gap to which the nearest plan is found.
_MOST_SAMPLED_CUTS = 400  # Unless there are more choices. Training leaves old cuts behind, and they slow the master.
_LOCAL = 0.3  # The share that the continuous projects must promise, to be moved alone.
_NODES = 200  # Of the master's branch and bound, at the least. They double with each trial that taught nothing.
_NODE_WORK = 100_000  # Nodes times choices: a master with few choices can afford more nodes.
_OPERATION = "the hard rules of operation, such as serving the demand that no tier of deficit.csv covers"
_NO_PROJECTS = np.zeros(0, np.int64)


class Benders:
    """Its methods are called on all ranks, and rank 0 solves the master."""

    def __init__(self, study: Study, choices: Choices, module: Module, goal: Goal) -> None:
        self._study = study
        self._choices = choices
        self._module = module
        self._goal = goal
        system = study.case.system
        costs = entry_costs(system, choices.project, choices.stage)
        self._investment: Floats = costs.present(system, len(study.built)) @ choices.steps
        self._standing = float(standing_upkeep(system).present(system, len(study.built)).sum())
        sizes = (costs.annuity.annual + np.abs(costs.upkeep.annual)) * study.discount**choices.stage
        typical = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        self._sizes = np.maximum(sizes / typical, 0.01)
        self._rules = [*plan_rules(system, choices), *firm_rules(system, choices)]

    def investment(self, shares: Floats) -> float:
        """The annuities and fixed costs of a plan."""
        return self._standing + float(self._investment @ shares)

    def start(self, policy: Policy) -> BendersState:
        """Fractions are searched first, from a plan that builds everything at an even pace."""
        stages = self._choices.stage
        paced = (1 + stages) / (2 + stages.max(initial=0))
        first = self._study.model.stages[0].problem
        no_cuts = np.zeros((0, 1 + len(stages)))
        state = BendersState(
            policy=policy,
            cuts=no_cuts,
            feasibility_cuts=no_cuts,
            centre=paced,
            proposal=paced,
            fractions=bool(self._choices.whole.any()),
            bound=first.cost_floor() + first.future_weight * first.future_floor,
        )
        self._study.world.on_root(lambda: self._require_plan(state))
        return state

    def iterate(self, state: BendersState) -> BendersState:
        """Choose a trial plan, value it, and bound all plans by the cuts that this gives."""
        trial = self._study.world.on_root(partial(self._trial, state))
        try:
            state = self._valued(state, trial)
        except Unsolved as error:
            state = self._ruled_out(state, trial[None], error)
        state = self.bounded(state)
        return state._replace(trail=(*state.trail, state.bound))

    def bounded(self, state: BendersState) -> BendersState:
        """With the master's bound and proposal. The bound is infinite once every plan is set aside."""
        if not len(state.cuts):
            return state
        optimum = self._study.world.on_root(lambda: self._optimum(state))
        if optimum is None:
            return state
        return state._replace(proposal=optimum.shares, bound=max(state.bound, optimum.bound))

    def whole_plan(self, state: BendersState) -> Floats:
        """The centre, or else the best guess at a whole plan."""
        if _has_whole_centre(state):
            return state.centre
        if guesses := self.guesses(state):
            return guesses[0]
        whole = self.among_whole_plans(state)
        return self._study.world.on_root(lambda: self._proposal(whole))

    def among_whole_plans(self, state: BendersState) -> BendersState:
        """The search as it would stand if it gave up fractions now."""
        return self.bounded(state.without_centre()._replace(fractions=False))

    def guesses(self, state: BendersState) -> list[Floats]:
        """Up to two whole plans that may be the best, once sampled passes have valued some others."""
        if not len(state.probes.shares):
            return []
        whole = state._replace(fractions=False)
        sources = [state.probes, state.probes.newer_half()]  # Neither is always the better.

        def guess(some: range) -> list[Floats]:
            return [plan for source in some if (plan := self._guess(whole, sources[source])) is not None]

        return list(np.unique(self._study.world.map(len(sources), guess, "guesses"), axis=0))

    def probed(self, state: BendersState, plans: Floats) -> tuple[BendersState, Floats]:
        """With a cut at each of these plans, and what those say that they cost. The centre stays where it is."""
        try:
            state, values = self._with_cuts_at(state, plans)
        except Unsolved as error:
            state = self._ruled_out(state, plans, error)
            values = np.full(len(plans), np.inf)
        return self.bounded(state), values

    def _guess(self, state: BendersState, probes: Probes) -> Floats | None:
        """The best year by year. Once that has been tried, the cuts' own favourite, which is where they know least."""
        master = self._master(state)
        whole = self._choices.whole

        def is_new(shares: Floats) -> bool:
            return not (state.probes.shares == shares)[:, whole].all(axis=1).any()

        year = self._choices.stage // self._study.case.timeline.calendar.per_year
        likely = best_by_year(master, probes, state.centre, year)
        if likely is not None and is_new(likely):
            return likely
        lowest = master.cheapest(state.centre, Effort(self._goal.gap / 10, _NODES))
        return lowest.shares if lowest and is_new(lowest.shares) else likely

    def _valued(self, state: BendersState, trial: Floats) -> BendersState:
        """The centre moves to the plan that is valued lowest."""
        # A value that training raises must be kept as fresh as the trial's, or they cannot be compared.
        with_centre = np.isfinite(state.centre_value) and not self._module.exact
        plans = np.unique([state.centre, trial] if with_centre else [trial], axis=0)
        after, values = self._with_cuts_at(state, plans)
        if with_centre or values.min() < state.centre_value:
            after = after._replace(centre=plans[values.argmin()], centre_value=float(values.min()))
        return after._replace(idle=0 if self._has_learnt(state, after, plans) else state.idle + 1)

    def _with_cuts_at(self, state: BendersState, plans: Floats) -> tuple[BendersState, Floats]:
        """Gives also the value of each plan, with its investment."""
        invested = np.array([self.investment(plan) for plan in plans])
        request = Request(
            states=self._choices.states(plans),
            iteration=len(state.records),
            beaten=state.centre_value - invested,
            tolerance=self._tolerance(state),
            memory=state.memory,
        )
        valued = self._module.value(state.policy, request)
        new = self._choices.restricted(valued.cuts)
        new[:, 0] += self._standing
        if not self._module.exact:
            state = state._replace(cuts=_pruned(state.cuts, state.proposal), probes=state.probes.with_newer(plans, new))
        cuts = np.ascontiguousarray(np.vstack([state.cuts, new]))  # As after a resume, or products round otherwise.
        return state._replace(policy=valued.policy, memory=valued.memory, cuts=cuts), invested + valued.values

    def _tolerance(self, state: BendersState) -> float:
        """How well a trial's value must be known."""
        if np.isfinite(state.centre_value):
            return (state.centre_value - state.bound) / 10
        return self._goal.gap * abs(state.bound) / 10 if len(state.cuts) else np.inf

    def _has_learnt(self, before: BendersState, after: BendersState, plans: Floats) -> bool:
        if not len(before.cuts):
            return True
        old = self._master(before)
        new = self._master(after)
        same_cost = all(is_within(0, old.cost(plan), new.cost(plan)) for plan in plans)
        same_centre = is_within(0, *sorted([before.centre_value, after.centre_value]))
        return not (same_cost and same_centre)

    def _ruled_out(self, state: BendersState, trials: Floats, error: Unsolved) -> BendersState:
        found = [feasibility_cuts(self._study, self._choices, trial) for trial in trials]
        cuts = np.unique(np.vstack([state.feasibility_cuts, *found]), axis=0)
        if len(cuts) == len(state.feasibility_cuts):
            cure = "Let every plan be operated, at a price: give each system deficit tiers for all of its demand."
            raise Unsolved(f"A trial plan cannot be operated. {error}\n{cure}", error.lp) from None
        state = state._replace(feasibility_cuts=cuts)
        self._study.world.on_root(lambda: self._require_plan(state))
        return state

    def _optimum(self, state: BendersState) -> Optimum | None:
        """While the continuous projects alone promise a good part of the gap, the MIP can wait."""
        master = self._master(state)
        effort = self._effort(state)
        is_mixed = 0 < self._choices.whole.sum() < len(self._choices)
        if is_mixed and _has_whole_centre(state) and not state.idle:
            local = master.holding(state.centre).cheapest(state.centre, effort)
            if local and local.bound < state.centre_value - _LOCAL * (state.centre_value - state.bound):
                return Optimum(self._choices.tidy(local.shares, relaxed=False), state.bound)
        optimum = master.cheapest(state.centre, effort)
        if optimum is None and state.set_aside and not master.has_plan():
            return Optimum(state.proposal, np.inf)
        return optimum

    def _trial(self, state: BendersState) -> Floats:
        if not len(state.cuts):
            return self._nearest(state, np.inf, None)
        is_near = self._module.exact and is_within(self._goal.gap, state.bound, state.centre_value)
        if _has_whole_centre(state) and (state.idle or is_near):
            return self._proposal(state)
        lowest = self._master(state).cost(state.proposal)
        room = max(state.centre_value - lowest, 0)
        if not np.isfinite(room):
            room = max(self._goal.gap, USUAL_GAP) * abs(lowest)
        promise = _PROMISE if self._module.exact else _SAMPLED_PROMISE
        return self._nearest(state, lowest + (1 - promise) * room, state.proposal)

    def _proposal(self, state: BendersState) -> Floats:
        """The master may have found no whole plan within its nodes."""
        is_plan = state.fractions or np.isin(state.proposal[self._choices.whole], (0, 1)).all()
        return state.proposal if is_plan else self._nearest(state, np.inf, None)

    def _nearest(self, state: BendersState, level: float, start: Floats | None) -> Floats:
        effort = Effort(_ROUGHLY, self._effort(state).nodes if np.isfinite(level) else 2**31 - 1)
        shares = self._master(state).nearest(state.centre, level, effort, start)
        if shares is None and start is None:
            raise SolveError("The choice of projects could not be solved. Look for extreme sizes among the projects.")
        return self._proposal(state) if shares is None else shares

    def _effort(self, state: BendersState) -> Effort:
        """The master is solved to a tenth of the gap that is left."""
        left = self._goal.gap
        if _has_whole_centre(state) and state.centre_value:
            left = max(state.centre_value - state.bound, 0) / abs(state.centre_value)
        wants_optimum = left <= USUAL_GAP and not self._goal.aim(state)
        nodes = max(_NODES, _NODE_WORK // max(1, len(self._choices)))
        return Effort(0.0 if wants_optimum else min(left, 0.1) / 10, nodes << state.idle)

    def _master(self, state: BendersState) -> Master:
        rules = [*self._all_rules(state), self._none_set_aside(state)]
        return Master(self._choices, self._investment, self._sizes, rules, state.cuts, state.fractions)

    def _all_rules(self, state: BendersState) -> list[PlanRule]:
        cuts = state.feasibility_cuts
        return [*self._rules, PlanRule(_OPERATION, _NO_PROJECTS, cuts[:, 1:], upper=-cuts[:, 0])]

    def _none_set_aside(self, state: BendersState) -> PlanRule:
        """A plan differs from each of those in some binary choice."""
        plans = np.reshape([plan.shares for plan in state.set_aside], (len(state.set_aside), len(self._choices)))
        whole = self._choices.whole
        return PlanRule("", _NO_PROJECTS, whole * (1 - 2 * plans), lower=1 - (whole * plans).sum(axis=1))

    def _require_plan(self, state: BendersState) -> None:
        def admit_plan(rules: Sequence[PlanRule]) -> bool:
            return self._master(state)._replace(rules=rules, cuts=state.cuts[:0], relaxed=False).has_plan()

        require_plan(self._study.case.system, self._choices, self._all_rules(state), admit_plan)


def _has_whole_centre(state: BendersState) -> bool:
    return bool(np.isfinite(state.centre_value)) and not state.fractions


def _pruned(cuts: Floats, shares: Floats) -> Floats:
    """If there are too many: the newer half, and of the older ones those that are highest at these shares."""
    half = max(_MOST_SAMPLED_CUTS, len(shares)) // 2
    if len(cuts) <= 2 * half:
        return cuts
    older = cuts[:-half]
    heights = older[:, 0] + (older[:, 1:] * shares).sum(axis=1)
    highest = np.argsort(heights, kind="stable")[-half:]
    return np.vstack([older[np.sort(highest)], cuts[-half:]])

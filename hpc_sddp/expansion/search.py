"""The search for the cheapest plan. Each iteration is a step of one of the phases, which `_next_phase` chooses.

A relaxation, in which one policy serves all plans, bounds every plan from below and finds the promising ones. Only a
plan that has been appraised under the real rules gives an upper bound.
"""

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.expansion.appraisal import Appraiser
from hpc_sddp.expansion.benders import Benders
from hpc_sddp.expansion.choices import Choices
from hpc_sddp.expansion.goal import USUAL_GAP, Goal, is_within
from hpc_sddp.expansion.operation import Module
from hpc_sddp.expansion.state import Appraisal, BendersState, Contender, SearchIteration
from hpc_sddp.study.assembling.study import Study

Phase = Callable[[BendersState], BendersState]

_FIRST_APPRAISAL = 12  # The iteration after which there is a whole plan to show.
_APPRAISAL_GROWTH = 1.4  # The leader is due again once the iterations have grown by this factor.
_GUESS_SPACING = 4  # Iterations from one guess at a whole plan to the next, at first.
_GUESS_SLOWING = 15  # The spacing grows by one in so many iterations, as fewer of them are better.
_TRAINING_PACE = 0.1  # The fewest iterations of the incumbent's policy, for each of the search.
_STALL_TRIALS = 8  # The fewest over which a bound from sampled passes must have stopped rising.
_BETWEEN_LIFTS = 16  # Trials of fractions, after which the bound on whole plans is looked at.
_POLICYS_PART = 0.25  # Of the gap that training closes on one plan. The rest is closed by the rise of its bound.
_SURELY_IDLE = 3  # Sampled passes that teach nothing. Fewer may be chance.
_MOST_IDLE = 8
_PATIENCE = 8  # Plans set aside in a row that did not beat the incumbent.
_SMALL_PATIENCE = 60


class Search:
    """Its methods are called on all ranks."""

    def __init__(self, study: Study, module: Module) -> None:
        self.study = study
        self.module = module
        self.choices = Choices(study)
        self.goal = Goal.of(study, self.choices, module)
        self.benders = Benders(study, self.choices, module, self.goal)
        self.appraiser = Appraiser(study, self.choices, module, self.benders.investment)

    def steps(self, state: BendersState) -> Iterator[BendersState]:
        """Yield the state after each iteration, until there is a reason to stop."""
        most = self.study.case.settings.expansion.max_iterations
        while len(state.records) < most and (phase := self._next_phase(state)):
            started = perf_counter()
            state = phase(state)
            state = _recorded(state, perf_counter() - started)
            yield state

    def stop_reason(self, state: BendersState) -> str:
        """Why a search that has come to this state ends."""
        if self._next_phase(state):
            is_spent = len(state.records) >= self.study.case.settings.expansion.max_iterations
            return "max_iterations" if is_spent else "unfinished"
        if self._is_proved(state, self.goal.gap):
            return "converged" if self.module.is_real else "foresight"
        return "no_progress" if state.idle >= _MOST_IDLE else "stalled"

    def _next_phase(self, state: BendersState) -> Phase | None:
        if state.challenger:
            return self._train_challenger
        if self._is_proved(state, self.goal.aim(state)):
            return None
        if self._is_guess_due(state):
            return self._try_guesses
        if self._is_leader_due(state):
            return self._appraise_leader
        if self._is_policy_the_weak_part(state):
            return self._train_incumbent
        if state.fractions:
            return self._search_fractions
        if self._rival(state):
            return self._appraise_rival
        if self._is_exhausted(state):
            return None
        if not self._is_settled(state):
            return self._search_whole_plans
        if not state.appraisal_of(state.centre):
            return self._appraise_leader
        return self._set_leader_aside if self._is_worth_going_on(state) else None

    # The phases.

    def _search_fractions(self, state: BendersState) -> BendersState:
        """With binary projects built in fractions, the master is an LP, and the cuts soon have the right shape.

        Its bound rises faster than that of whole plans. So those wait until they would add more than its late rise.
        """
        state = self.benders.iterate(state)
        is_closed = is_within(max(self.goal.gap, USUAL_GAP) / 5, state.bound, state.centre_value)
        if state.idle or (is_closed if self.module.exact else self._has_stalled(state)):
            return self.benders.among_whole_plans(state)
        if self.module.exact or len(state.trail) % _BETWEEN_LIFTS:
            return state
        whole = self.benders.among_whole_plans(state)
        return whole if whole.bound - state.bound > _late_rise(state) else state._replace(bound=whole.bound)

    def _search_whole_plans(self, state: BendersState) -> BendersState:
        return self.benders.iterate(state)

    def _appraise_leader(self, state: BendersState) -> BendersState:
        """Operate the relaxation's favourite under the real rules."""
        state = state._replace(appraised_at=len(state.records))
        shares = self.benders.whole_plan(state)
        return state if state.appraisal_of(shares) else self._appraised(state, shares)

    def _try_guesses(self, state: BendersState) -> BendersState:
        """Value some promising whole plans in the relaxation, and appraise the best if it may beat the incumbent."""
        plans = [shares for shares in self.benders.guesses(state) if not state.appraisal_of(shares)]
        if not plans:
            return state
        state, values = self.benders.probed(state, np.array(plans))
        to_beat = state.incumbent.appraisal.lower if state.incumbent else np.inf
        return self._appraised(state, plans[values.argmin()]) if values.min() < to_beat else state

    def _appraise_rival(self, state: BendersState) -> BendersState:
        rival = self._rival(state)
        assert rival
        return self._appraised(state, rival.shares)

    def _train_challenger(self, state: BendersState) -> BendersState:
        assert state.challenger
        return _judged(state, self.appraiser.again(state.challenger, state.best_score))

    def _train_incumbent(self, state: BendersState) -> BendersState:
        assert state.incumbent
        trained = self.appraiser.again(state.incumbent)
        return _noted(state, trained.appraisal)._replace(incumbent=trained)

    def _set_leader_aside(self, state: BendersState) -> BendersState:
        """The real rules make it dearer than the relaxation can see. It keeps a bound of its own."""
        leader = state.appraisal_of(state.centre)
        assert leader
        # With it go all the plans that differ only in continuous projects, of which its appraisal says nothing.
        lower = max(state.bound, leader.lower) if self.choices.whole.all() else state.bound
        state = state._replace(set_aside=(*state.set_aside, leader._replace(lower=lower)))
        return self.benders.bounded(state.without_centre())

    def _appraised(self, state: BendersState, shares: Floats) -> BendersState:
        return _judged(state, self.appraiser.first(shares, state.policy, state.best_score))

    # What decides between them.

    def _is_proved(self, state: BendersState, gap: float) -> bool:
        if not state.incumbent:
            return False
        best = state.incumbent.appraisal
        return is_within(gap, state.lower_bound, best.cost + best.margin)

    def _is_leader_due(self, state: BendersState) -> bool:
        """So that there is a whole plan to show, and a gap, long before the relaxation has settled."""
        if self.goal.is_small or (state.fractions and state.incumbent):
            return False
        due = max(_FIRST_APPRAISAL, _APPRAISAL_GROWTH * state.appraised_at)
        is_new = np.isfinite(state.centre_value) and not state.appraisal_of(state.centre)
        return bool(len(state.records) >= due and is_new)

    def _is_guess_due(self, state: BendersState) -> bool:
        """Sampled passes are slow to settle, and their leader is seldom the best whole plan."""
        if self.module.exact or not self.choices.whole.any():
            return False
        done = len(state.records)
        return done >= _FIRST_APPRAISAL and done % (_GUESS_SPACING + done // _GUESS_SLOWING) == 0

    def _is_policy_the_weak_part(self, state: BendersState) -> bool:
        """The gap has two parts: from the lower bound to the incumbent's own, and from there to its policy's cost."""
        if not state.incumbent or state.incumbent.appraisal.is_final:
            return False
        best = state.incumbent.appraisal
        if len(state.incumbent.policy.history) < _TRAINING_PACE * len(state.records):
            return True  # A run may be stopped at any time, and later plans inherit better cuts than this one did.
        if state.fractions:  # It may well be replaced, so it gets more only if that could end the search.
            hope = best.cost - _POLICYS_PART * best.own_gap + best.margin / 2
            return is_within(self.goal.gap, state.lower_bound, hope)
        is_larger = best.own_gap + best.margin > best.lower - state.lower_bound
        return is_larger or self._is_settled(state) or self._is_exhausted(state)

    def _rival(self, state: BendersState) -> Appraisal | None:
        """A plan that lost to the incumbent when that had a lower bound for its score, which has since risen."""
        if not state.incumbent or state.incumbent.appraisal.is_measured:
            return None
        lowest = min(state.appraisals, key=lambda plan: plan.score)
        return None if is_within(self.goal.gap / 10, lowest.score, state.best_score) else lowest

    def _is_exhausted(self, state: BendersState) -> bool:
        """Whether no plan that is left can be clearly better than the incumbent."""
        return state.bound == np.inf or is_within(self.goal.aim(state) / 2, state.bound, state.best_score)

    def _is_settled(self, state: BendersState) -> bool:
        """Whether the relaxation has no more to say about which plan is best."""
        is_closed = is_within(self.goal.aim(state) / 2, state.bound, state.centre_value)
        is_learnt = self.module.exact or state.idle >= _SURELY_IDLE or self._has_stalled(state)
        return state.idle >= _MOST_IDLE or (is_closed and is_learnt)

    def _has_stalled(self, state: BendersState) -> bool:
        if self.module.exact or len(state.trail) <= _STALL_TRIALS:
            return False
        return is_within(self.goal.gap / 10, state.bound - _late_rise(state), state.bound)

    def _is_worth_going_on(self, state: BendersState) -> bool:
        if state.idle >= _MOST_IDLE or not self.choices.whole.any():
            return False
        if not state.incumbent:
            return True
        since = _position(state.appraisals, state.incumbent.appraisal.shares)
        fruitless = sum(_position(state.appraisals, plan.shares) > since for plan in state.set_aside)
        return fruitless < (_SMALL_PATIENCE if self.goal.is_small else _PATIENCE)


def _late_rise(state: BendersState) -> float:
    """Over the later half of the trials. A bound from sampled passes has about as much again to come."""
    trials = max(_STALL_TRIALS, len(state.trail) // 2)
    return state.bound - state.trail[max(0, len(state.trail) - 1 - trials)]


def _judged(state: BendersState, contender: Contender) -> BendersState:
    """A plan takes the incumbent's place if it costs less. It is trained on while it may yet do so."""
    plan = contender.appraisal
    state = _noted(state, plan)._replace(challenger=None)
    if not state.incumbent:
        return state._replace(incumbent=contender) if np.isfinite(plan.score) else state
    best = state.incumbent.appraisal
    is_as_trained = plan.is_final or len(contender.policy.history) >= len(state.incumbent.policy.history)
    if plan.score < best.score and (is_as_trained or plan.is_measured):
        return state._replace(incumbent=contender)
    hope = plan.cost - _POLICYS_PART * (plan.own_gap - best.own_gap) if plan.is_measured else plan.score
    return state._replace(challenger=contender) if not is_as_trained and hope < best.score else state


def _noted(state: BendersState, appraisal: Appraisal) -> BendersState:
    place = _position(state.appraisals, appraisal.shares)
    return state._replace(appraisals=(*state.appraisals[:place], appraisal, *state.appraisals[place + 1 :]))


def _position(appraisals: tuple[Appraisal, ...], shares: Floats) -> int:
    """Of a plan among the appraisals, or else the next free one."""
    places = (place for place, plan in enumerate(appraisals) if np.array_equal(plan.shares, shares))
    return next(places, len(appraisals))


def _recorded(state: BendersState, seconds: float) -> BendersState:
    seconds += state.records[-1].seconds if state.records else 0.0
    record = SearchIteration(state.lower_bound, np.nan, np.nan, np.nan, seconds)
    if state.incumbent:
        best = state.incumbent.appraisal
        record = record._replace(value=best.lower, cost=best.cost, margin=best.margin)
    return state._replace(records=(*state.records, record))

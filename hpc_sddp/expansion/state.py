"""All that a search has learnt. It never changes, so the last one is always fit to checkpoint."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Array, Floats
from hpc_sddp.expansion.by_year import NO_PROBES, Probes
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.storage.tree import Tree
from hpc_sddp.study.storing.checkpoint import policy_from_tree, policy_tree


class SearchIteration(NamedTuple):
    """How a search stood after an iteration. What is not known is NaN."""

    lower_bound: float
    value: float  # That the incumbent costs at least.
    cost: float  # The incumbent's upper bound, and the margin of that.
    margin: float
    seconds: float


class Appraisal(NamedTuple):
    """What a whole plan costs under the real rules, with its investment."""

    shares: Floats
    lower: float  # No policy operates it for less.
    cost: float  # Of its present policy. NaN where that cannot be measured, and infinite if it cannot be operated.
    margin: float
    is_final: bool  # Whether more training would change nothing that matters.
    surcharge: float = 0.0  # Where the cost is NaN: about what the real rules add to `lower`.

    @property
    def is_measured(self) -> bool:
        """If not, its score is one that training raises."""
        return not np.isnan(self.cost)

    @property
    def own_gap(self) -> float:
        """From its own lower bound to its cost."""
        return self.cost - self.lower

    @property
    def score(self) -> float:
        """By which plans are compared."""
        return self.cost if self.is_measured else self.lower + self.surcharge


class Contender(NamedTuple):
    """An appraised plan whose policy is kept."""

    appraisal: Appraisal
    policy: Policy


class BendersState(NamedTuple):
    """The relaxation's cuts and bound, and the plans that have been appraised."""

    policy: Policy  # Of the relaxation. Its cuts hold for every plan.
    cuts: Floats  # Under the cost of operation: a constant, then slopes by choice.
    feasibility_cuts: Floats
    centre: Floats  # The shares that the relaxation has valued lowest, around which trials are chosen.
    proposal: Floats  # The shares that the cuts put lowest.
    fractions: bool  # Whether binary projects may still be built in fractions.
    bound: float  # On the plans that are not set aside.
    centre_value: float = np.inf
    idle: int = 0  # Trials in a row that taught nothing.
    trail: tuple[float, ...] = ()  # The bound after each trial since the centre was last given up.
    memory: Mapping[str, Array] = MappingProxyType({})  # The light module's bases and lazy rows.
    probes: Probes = NO_PROBES  # Of sampled passes.
    incumbent: Contender | None = None  # The best plan so far.
    challenger: Contender | None = None  # One that may yet beat it, with more training.
    appraisals: tuple[Appraisal, ...] = ()  # The latest of every plan, the oldest plan first.
    appraised_at: int = 0  # The iteration in which a new plan was last appraised.
    set_aside: tuple[Appraisal, ...] = ()  # Plans that the master may not propose again, each with its own bound.
    records: tuple[SearchIteration, ...] = ()

    @property
    def lower_bound(self) -> float:
        """No plan costs less."""
        return min([self.bound, *(plan.lower for plan in self.set_aside)])

    @property
    def best_score(self) -> float:
        """That a plan must beat."""
        return self.incumbent.appraisal.score if self.incumbent else np.inf

    def appraisal_of(self, shares: Floats) -> Appraisal | None:
        """If that plan has one."""
        return next((plan for plan in self.appraisals if np.array_equal(plan.shares, shares)), None)

    def without_centre(self) -> "BendersState":
        """The next trial becomes the centre, whatever its value."""
        return self._replace(centre_value=np.inf, idle=0, trail=())

    def as_tree(self) -> Tree:
        """For a checkpoint, which holds the relaxation's policy and the incumbent's apart from this."""
        tree: Tree = {stored: np.array(getattr(self, name)) for name, stored in _STORED_AS.items()}
        tree |= {"memory": dict(self.memory), "trail": np.array(self.trail), "records": np.array(self.records)}
        tree |= {"appraisals": _rows(self.appraisals), "set_aside": _rows(self.set_aside)}
        tree |= {"appraised_at": np.array(self.appraised_at), "probes": self.probes._asdict()}
        if self.incumbent:
            tree["incumbent"] = _rows([self.incumbent.appraisal])
        if self.challenger:
            tree["challenger"] = _rows([self.challenger.appraisal])
            tree["challenger_policy"] = policy_tree(self.challenger.policy)
        return tree

    @staticmethod
    def from_tree(tree: Tree, policy: Policy, plan_policy: Policy | None) -> "BendersState":
        """Release 0.1.0 stored no appraisals, and so its search goes on as one that has made none."""
        state = BendersState(
            policy=policy,
            **{name: tree[key] if tree[key].ndim else tree[key].item() for name, key in _STORED_AS.items()},
            trail=tuple(tree.get("trail", np.zeros(0)).tolist()),
            memory=tree["memory"],
            probes=Probes(**tree["probes"]) if "probes" in tree else NO_PROBES,
            appraisals=_appraisals(tree, "appraisals"),
            appraised_at=int(tree.get("appraised_at", 0)),
            set_aside=_appraisals(tree, "set_aside"),
            records=tuple(SearchIteration(*row) for row in tree["records"].tolist()),
        )
        if "incumbent" in tree and plan_policy:
            state = state._replace(incumbent=Contender(_appraisals(tree, "incumbent")[0], plan_policy))
        if "challenger" in tree:
            challenger = Contender(_appraisals(tree, "challenger")[0], policy_from_tree(tree["challenger_policy"]))
            state = state._replace(challenger=challenger)
        return state


_STORED_AS = {
    "cuts": "cuts",
    "feasibility_cuts": "limits",
    "centre": "best",
    "proposal": "proposal",
    "fractions": "relaxed",
    "bound": "bound",
    "centre_value": "value",
    "idle": "idle",
}


def _rows(appraisals: tuple[Appraisal, ...] | list[Appraisal]) -> Floats:
    return np.array(
        [[plan.lower, plan.cost, plan.margin, plan.is_final, plan.surcharge, *plan.shares] for plan in appraisals]
    )


def _appraisals(tree: Tree, key: str) -> tuple[Appraisal, ...]:
    rows = tree.get(key, np.zeros(0)).tolist()
    return tuple(
        Appraisal(np.array(shares), lower, cost, margin, bool(is_final), surcharge)
        for lower, cost, margin, is_final, surcharge, *shares in rows
    )

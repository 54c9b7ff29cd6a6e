"""policy.h5: the cuts, and all else that resuming or simulating a run needs."""

import json
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sddp.common.errors import InputError
from hpc_sddp.inflow.model import InflowModel, Memory, StageInflows
from hpc_sddp.lp.solutions import Basis, SolverCounts
from hpc_sddp.sddp.cuts import CutPool
from hpc_sddp.sddp.dual_pool import DualPool
from hpc_sddp.sddp.estimate import Estimate
from hpc_sddp.sddp.policy import Iteration, Measurement, Policy, StagePolicy
from hpc_sddp.storage import hdf
from hpc_sddp.storage.tree import Tree, TreeFile, read_tree
from hpc_sddp.study.assembling.study import Ending, Study
from hpc_sddp.study.reading.case import CheckedCase
from hpc_sddp.study.reading.plan import Entry
from hpc_sddp.study.storing.fingerprint import changed_settings, changed_tables, stage_digest, table_digests
from hpc_sddp.system.stage import StateName

FILE = "policy.h5"
PREVIOUS = "policy.previous.h5"
FORMAT = hdf.Format("hpc-sddp policy", 2)
EQUATIONS = 2  # Raised by every release that corrects what some case's stage problems say.
PLAN_POLICY = "plan_policy"


@dataclass(frozen=True)
class Checkpoint:
    """A policy, with enough of its study to tell whether it belongs to a case."""

    about: dict[str, Any]  # The settings and digests of the case, and each stage's period and floor.
    states: list[tuple[StateName, ...]]  # That leave each stage: what its cuts' slopes refer to.
    inflows: InflowModel  # The openings are kept, as a fit on another machine or release may differ.
    policy: Policy
    extra: Tree = field(default_factory=dict)  # What a loop around training needs to resume.

    @staticmethod
    def of(study: Study, policy: Policy) -> "Checkpoint":
        """Describe a study, and attach its policy."""
        calendar = study.case.timeline.calendar
        stages = study.model.stages
        about = {
            "settings": study.case.settings.model_dump(),
            "tables": table_digests(study.case),
            "plan": study.case.plan,
            "expanding": study.case.expanding,
            "periods": [calendar.label(index) for index in range(len(stages))],
            "stage_digests": [stage_digest(stage) for stage in stages],
            "equations": EQUATIONS,
            "floors": [stage.problem.future_floor for stage in stages],
        }
        return Checkpoint(about, study.states[1:], study.inflows, policy)

    @property
    def plan_policy(self) -> Policy | None:
        """The policy that an expansion has trained for its plan alone, if any."""
        return policy_from_tree(self.extra[PLAN_POLICY]) if PLAN_POLICY in self.extra else None

    def ending(self, stage: int = -1) -> Ending:
        """What a study needs in order to end in one stage's cuts."""
        return Ending(self.states[stage], self.about["floors"][stage])

    def with_own_openings(self, inflows: InflowModel) -> InflowModel:
        """A freshly made inflow model, with the openings that the policy was trained on."""
        return replace(inflows, stages=self.inflows.stages, past=self.inflows.past, memory=self.inflows.memory)

    def planned(self, case: CheckedCase) -> CheckedCase:
        """The case with the plan that the policy was trained for."""
        if self.about["plan"] is None:
            raise InputError("That expansion was stopped before it had a plan. Go on with `hpc-sddp expand --resume`.")
        return replace(
            case, plan=tuple(Entry(*entry) for entry in self.about["plan"]), expanding=self.about["expanding"]
        )

    def require_same(self, case: CheckedCase, cure: str) -> None:
        """Refuse a case that is not the one that the policy was trained for, and list what differs."""
        if case.expanding != self.about["expanding"]:
            command = "expand" if self.about["expanding"] else "run"
            raise InputError(f"The stored policy comes from `hpc-sddp {command}`. Use that command, or another folder.")
        changes = changed_settings(self.about["settings"], case.settings) + changed_tables(self.about["tables"], case)
        if not case.expanding and case.plan != self.planned(case).plan:
            changes.append("the plan" if case.plan else "the plan, which --plan gave")
        if changes:
            listed = "".join(f"\n  {change}" for change in changes)
            raise InputError(f"The case has changed since its policy was trained:{listed}\n{cure}")


def checkpoint_file(folder: Path) -> TreeFile:
    """Where a folder's checkpoints go. It remembers what it has written, so a run should keep to one."""
    return TreeFile(folder / FILE, FORMAT, keep_as=folder / PREVIOUS)


def write_checkpoint(file: TreeFile, checkpoint: Checkpoint) -> None:
    """Bring the file up to this checkpoint."""
    inflows = checkpoint.inflows
    names = {name: place for place, name in enumerate(dict.fromkeys(n for state in checkpoint.states for n in state))}
    tree = {
        "about": json.dumps({**checkpoint.about, "state_names": list(names), "stations": inflows.stations}),
        **policy_tree(checkpoint.policy),
        "inflows": {
            part.name: [getattr(stage, part.name) for stage in inflows.stages] for part in fields(StageInflows)
        },
        "past_inflows": inflows.past,
        "extra": checkpoint.extra,
    }
    tree["cuts"]["state"] = [np.array([names[name] for name in state], np.int64) for state in checkpoint.states]
    if inflows.memory:
        tree["inflow_memory"] = inflows.memory._asdict()
    file.write(tree)


def read_checkpoint(folder: Path) -> Checkpoint:
    """`folder` may also be the file itself."""
    path = folder if folder.is_file() else folder / FILE
    try:
        tree = read_tree(path, FORMAT)
    except hdf.Damaged as error:
        previous = path.with_name(PREVIOUS)
        cure = f"Copy the checkpoint before it, {previous}, over it." if previous.exists() else "Train it again."
        raise hdf.Damaged(f"{error} {cure}") from None
    about = json.loads(tree["about"])
    names = [StateName(*name) for name in about.pop("state_names")]
    openings = [StageInflows(*row) for row in _rows(tree["inflows"], *(part.name for part in fields(StageInflows)))]
    memory = Memory(**tree["inflow_memory"]) if "inflow_memory" in tree else None
    return Checkpoint(
        about,
        [tuple(names[place] for place in state.tolist()) for state in tree["cuts"]["state"]],
        InflowModel(tuple(about.pop("stations")), tuple(openings), tree["past_inflows"], memory=memory),
        policy_from_tree(tree),
        tree["extra"],
    )


def policy_tree(policy: Policy) -> Tree:
    """A policy as it is stored."""
    stages = policy.stages
    pools = [stage.cuts for stage in stages]
    return {
        "cuts": {
            "constant": [pool.constant[: pool.size] for pool in pools],
            "slopes": [pool.slopes[: pool.size] for pool in pools],
            "visited": [pool.visited[: pool.size] for pool in pools],
            "best": [pool.best for pool in pools],
        },
        "starts": {
            "status": [stage.basis.status for stage in stages],
            "cuts": [stage.basis.cuts for stage in stages],
            "lazy_rows": [stage.lazy_rows for stage in stages],
        },
        "duals": {
            "planes": [stage.dual_pool.planes for stage in stages],
            "last_used": [stage.dual_pool.last_used for stage in stages],
        },
        "history": {
            "lower_bound": np.array([record.lower_bound for record in policy.history]),
            "forward_costs": [record.forward_costs for record in policy.history],
            "seconds": np.array([record.seconds for record in policy.history]),
            "tilted_costs": [record.tilted_costs for record in policy.history],
        },
        "measurements": {
            "iteration": np.array([each.iteration for each in policy.measurements], np.int64),
            "mean": np.array([each.cost.mean for each in policy.measurements]),
            "margin": np.array([each.cost.margin for each in policy.measurements]),
            "scenarios": np.array([each.scenarios for each in policy.measurements], np.int64),
        },
        "counts": np.array(policy.counts),
    }


def policy_from_tree(tree: Tree) -> Policy:
    """The inverse of `policy_tree`."""
    cuts, starts, history = tree["cuts"], tree["starts"], tree["history"]
    pools = [
        CutPool(constant, slopes, visited, len(constant), best, best).selected(best)
        for constant, slopes, visited, best in _rows(cuts, "constant", "slopes", "visited", "best")
    ]
    stages = [
        StagePolicy(pool, Basis(status, tight), lazy_rows)
        for pool, (status, tight, lazy_rows) in zip(pools, _rows(starts, "status", "cuts", "lazy_rows"), strict=True)
    ]
    if "duals" in tree:  # Version 1 has neither duals nor measurements.
        dual_pools = [DualPool.stored(*row) for row in _rows(tree["duals"], "planes", "last_used")]
        stages = [stage._replace(dual_pool=pool) for stage, pool in zip(stages, dual_pools, strict=True)]
    measured = _rows(tree["measurements"], "iteration", "mean", "margin", "scenarios") if "duals" in tree else []
    measurements = [
        Measurement(int(iteration), Estimate(float(mean), float(margin)), int(scenarios))
        for iteration, mean, margin, scenarios in measured
    ]
    history = {"tilted_costs": [np.zeros(0)] * len(history["seconds"])} | history  # Up to 0.2.0 there were none.
    records = [
        Iteration(float(bound), plain, float(seconds), tilted)
        for bound, plain, seconds, tilted in _rows(history, *Iteration._fields)
    ]
    return Policy(tuple(stages), tuple(records), SolverCounts(*tree["counts"].tolist()), tuple(measurements))


def _rows(tree: Tree, *names: str) -> list[tuple[Any, ...]]:
    return list(zip(*(tree[name] for name in names), strict=True))

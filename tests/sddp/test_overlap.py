import numpy as np
import pytest

from benchmarks.synthetic import write_system
from hpc_sddp.sddp.overlap import backward_steps, lane_count
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.settings import PolicySettings
from hpc_sddp.sddp.training import iterate
from tests.cases import assemble


def test_each_lane_goes_backwards_through_its_own_stages():
    assert backward_steps(range(1, 4), 1) == [[3], [2], [1]]
    assert backward_steps(range(1, 8), 3) == [[2, 4, 7], [1, 3, 6], [5]]
    assert backward_steps(range(1, 3), 5) == [[1, 2]]
    assert backward_steps(range(1, 1), 2) == []


@pytest.mark.parametrize(
    ("forward", "stages", "lanes"), [(8, 120, 1), (200, 20, 1), (200, 60, 5), (200, 240, 6), (1000, 240, 8)]
)
def test_only_many_scenarios_over_many_stages_get_lanes_by_default(forward, stages, lanes):
    policy = Policy.empty([1] * stages)
    assert lane_count(PolicySettings(forward=forward), policy) == 1
    first = policy.stages[0]
    trained = policy.with_stage(0, first._replace(cuts=first.cuts.with_cuts(np.ones((1, 2)), np.ones((1, 1)))))
    assert lane_count(PolicySettings(forward=forward), trained) == lanes


def test_lanes_delay_the_cuts_from_the_second_iteration_on(tmp_path):
    case = write_system(tmp_path / "case", hydros=4, stages=12)

    def bounds(lanes):
        study, policy = assemble(case, {"policy.lanes": lanes})
        for _ in range(2):
            policy, _ = iterate(study.model, policy, study.initial)
        return [iteration.lower_bound for iteration in policy.history]

    in_order, overlapping = bounds(1), bounds(11)
    assert overlapping[0] == in_order[0]
    assert overlapping[1] < in_order[1]

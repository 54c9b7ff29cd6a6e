import numpy as np
import pytest

from benchmarks.synthetic import write_system
from hpc_sddp.sddp.policy import Iteration
from hpc_sddp.sddp.sampling import training_sample
from tests.cases import assemble


@pytest.mark.parametrize(
    ("tilted_cost", "iterations", "settings", "plain"),
    [
        (390, 6, {}, 6),  # Under four times the bound of 100.
        (410, 6, {}, 2),
        (390, 5, {}, 2),  # 30 scenarios are too few to tell.
        (390, 6, {"risk.weight": 0.5}, 2),
    ],
)
def test_most_scenarios_are_plain_once_droughts_prove_mild(tmp_path, tilted_cost, iterations, settings, plain):
    study, _ = assemble(write_system(tmp_path / "case", hydros=2, stages=2), settings)
    history = [Iteration(100, np.zeros(2), 0, np.full(6, tilted_cost))] * iterations
    assert training_sample(study.model, iterations, 8, history).plain.sum() == plain

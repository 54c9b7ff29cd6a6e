"""Results on the ranks of this pytest run equal those of one process. test_mpiexec.py runs it on 2, 3 and 5."""

import pytest

from hpc_sddp.parallel.world import World
from hpc_sddp.study.progress import Progress
from hpc_sddp.study.reading.case import load_case
from hpc_sddp.study.running.run import run_case
from tests.parallel.runs import outcome, world_on


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(
    ("settings", "machines"),
    [
        ({}, 1),
        ({"policy.lanes": 4}, 2),
        ({"policy.span": 3, "policy.lanes": 2, "policy.forward": 3, "policy.max_iterations": 10}, 1),
        ({"policy.lanes": 2, "risk.weight": 0.5, "risk.tail": 0.3}, 1),
        ({"policy.forward": 1, "simulation.scenarios": 2}, 1),
        ({"risk.weight": 0.5, "risk.tail": 0.3, "solver.engine": "highs", "policy.max_iterations": 3}, 2),
    ],
)
def test_bounds_and_simulation_are_bit_identical(case, tmp_path, monkeypatch, settings, machines):
    monkeypatch.setattr("hpc_sddp.parallel.shared_arrays.SMALLEST_SHARED", 64)
    monkeypatch.setattr("hpc_sddp.parallel.packing.SMALLEST_APART", 64)
    monkeypatch.setattr("hpc_sddp.sddp.dual_pool.MOST_SEARCHED", 100)  # So that the pools fill up, and move.
    monkeypatch.setattr("hpc_sddp.sddp.dual_pool._FIRST_DUALS", 20)
    world = world_on(machines)
    loaded, folder = world.on_root(lambda: (load_case(case, settings), tmp_path))
    run_case(loaded, folder / "together", world, "new", Progress())
    world.on_root(lambda: run_case(loaded, folder / "alone", World(), "new", Progress()))
    assert outcome(folder / "together") == outcome(folder / "alone")

import pytest

from tests.cases import ENGINES, solve


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("demand", "price"), [((40, 120, 50, 110), 10), ((130, 120, 160, 110), 30)])
def test_a_stage_left_exactly_enough_water_is_priced_as_the_whole_study_is(tmp_path, engine, demand, price):
    """The lake's 50 MW-stages cover every peak in the first case, and only a part of them in the second."""
    outcome = solve(
        tmp_path,
        {"stages": 4, "solver.engine": engine, "simulation.scenarios": 1, "policy.max_iterations": 12},
        demand="period,A\n" + "\n".join(f"{month},{load}" for month, load in enumerate(demand, 1)),
        thermal="name,system,capacity_mw,cost_per_mwh\nCheap,A,100,10\nDear,A,100,30",
        hydro="name,system,max_storage_hm3,initial_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nH,A,999,180,99,1",
    )
    assert outcome.first("marginal_cost", "A") == pytest.approx([price] * 4)

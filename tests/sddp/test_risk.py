import pytest

from tests.cases import inflows, run, shared, solve

HYDRO = "name,system,station,max_turbine_m3s,production_mw_per_m3s\nH,A,R,100,1"


@pytest.mark.parametrize(
    ("weight", "tail", "megawatts"),
    [(0, 0, 30), (1, 0.25, 60), (1, 0, 60), (0.5, 0.5, (30 + 50) / 2), (1, 0.375, (60 + 40 / 2) / 1.5), (1, 1, 30)],
)
def test_the_first_stage_values_its_openings_by_the_risk_measure(tmp_path, weight, tail, megawatts):
    # The four openings leave 0, 20, 40 and 60 MW unserved for 1,000 hours, at 1,000 a MWh.
    settings = {"risk.weight": weight, "risk.tail": tail}
    outcome = solve(tmp_path, settings, hydro=HYDRO, inflow_openings=inflows([100, 40, 80, 60]))
    assert outcome.bound == pytest.approx(megawatts * 1e6)


def test_a_cautious_run_stops_on_its_bound_and_shows_no_gap(tmp_path):
    settings = {"risk.weight": 0.5, "risk.tail": 0.5, "policy.stop": "converged", "policy.max_iterations": 99}
    outcome = solve(tmp_path, settings, hydro=HYDRO, inflow_openings=inflows([100, 40]))
    assert outcome.summary["stop_reason"] == "stalled"
    assert "gap" not in outcome.summary
    assert "gap" not in (outcome.out / "run.log").read_text()


def test_more_weight_gives_fewer_deficits_and_a_higher_mean_cost(tmp_path):
    settings = {"stages": 24, "policy.max_iterations": 60, "policy.stop": "iterations", "simulation.scenarios": 500}
    outcomes = [
        run(shared("cases", "brazil-4"), tmp_path / str(weight), settings | {"risk.weight": weight, "risk.tail": 0.2})
        for weight in (0, 0.12, 0.2)
    ]
    assert outcomes[0].cost < outcomes[1].cost < outcomes[2].cost
    deficits = [outcome.summary["cost_breakdown"]["deficit"] for outcome in outcomes]
    assert deficits[0] > deficits[1] > deficits[2]

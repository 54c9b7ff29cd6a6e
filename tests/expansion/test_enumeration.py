"""Small random cases against the enumeration of all their plans, each valued by LPs over the whole tree."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from hpc_sddp.parallel.world import World
from hpc_sddp.study.reading.case import load_case
from hpc_sddp.study.reading.plan import Entry
from hpc_sddp.study.running.run import prepare
from tests.cases import inflows, write_case
from tests.expansion.plans import expand
from tests.tree import true_cost

STAGES, RATE, LIFE = 3, 0.1, 2
KINDS = {"Dam": "hydro", "Gas": "thermal", "Wind": "renewables", "Store": "batteries", "Line": "links"}


def random_case(folder, seed, settings=None):
    """Three monthly stages with two inflows each, and three candidates that may enter in the first two."""
    random = np.random.default_rng(seed)
    names = [list(KINDS)[(seed + step) % len(KINDS)] for step in (0, 1, 3)]
    investments = dict(zip(names, random.uniform(5e6, 6e7, 3).round(), strict=True))
    tables = {
        "systems": "name\nA\nB",
        "blocks": "block,share\npeak,0.3\nbase,0.7",
        "demand": "period,block,A,B\n"
        + "\n".join(
            f"{month},{block},{level * (0.6 + 0.3 * month) + random.uniform(0, 20):.0f},10"
            for month in (1, 2, 3)
            for block, level in (("peak", 150), ("base", 90))
        ),
        "deficit": "system,depth,cost_per_mwh\nA,0.2,200\nA,0.8,500\nB,1,500",
        "thermal": f"""
            name,system,min_mw,capacity_mw,cost_per_mwh
            Old,A,0,60,120
            Far,B,0,50,{random.uniform(20, 80):.0f}
            Gas,A,5,40,{random.uniform(30, 90):.0f}""",
        "hydro": """
            name,system,station,turbine_to,min_storage_hm3,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s
            Dam,A,R,Low,10,90,40,0.8
            Low,A,,,0,30,50,1""",
        "renewables": "name,system,capacity_mw,capacity_factor\nWind,A,60,0.4",
        "batteries": """
            name,system,power_mw,max_storage_mwh,initial_storage_mwh,charge_efficiency,discharge_efficiency
            Store,A,30,5000,0,0.9,0.9""",
        "links": "name,from,to,capacity_mw,loss\nLine,B,A,35,0.02",
        "inflow_openings": inflows(*random.uniform(5, 70, (STAGES, 2)).round().tolist()),
        "projects": "table,name,investment,lifetime_years,latest\n"
        + "\n".join(f"{KINDS[name]},{name},{cost},{LIFE},2030-02" for name, cost in investments.items()),
    }
    chosen = {"stages": STAGES, "stage_hours": 730, "discount_rate": RATE, "expansion.decisions": "stage"}
    return write_case(folder, chosen | (settings or {}), **tables), investments


def present_cost(investment, stage):
    annuity = investment * RATE / (1 - (1 + RATE) ** -LIFE)
    return annuity * ((1 + RATE) ** (-stage / 12) - (1 + RATE) ** (-STAGES / 12)) / RATE


def with_foresight(study):
    """The mean over the tree's paths of the cost of each, solved alone."""
    total = 0
    for path in product(range(2), repeat=STAGES):
        stages = [
            stage._replace(
                uncertainty=stage.uncertainty._replace(
                    probability=np.ones(1), offset=stage.uncertainty.offset[[at]], gain=stage.uncertainty.gain[[at]]
                )
            )
            for stage, at in zip(study.model.stages, path, strict=True)
        ]
        model = SimpleNamespace(stages=stages, risk=study.model.risk)
        total += true_cost(SimpleNamespace(model=model, initial=study.initial)) / 2**STAGES
    return total


def enumerated(folder, investments, operation):
    """The cost of every plan, by its entries."""
    case, costs = load_case(folder), {}
    for stages in product((0, 1, None), repeat=len(investments)):
        plan = sorted(Entry(at, name, 1.0) for name, at in zip(investments, stages, strict=True) if at is not None)
        study, _ = prepare(replace(case, plan=tuple(plan)), World(), None)
        invested = sum(present_cost(investments[name], stage) for stage, name, _ in plan)
        costs[frozenset((name, f"2030-0{stage + 1}") for stage, name, _ in plan)] = invested + operation(study)
    return costs


def assert_optimal(found, costs):
    least = min(costs.values())
    assert costs[frozenset(found.plan)] == pytest.approx(least, rel=1e-8)
    assert max(found.column("convergence", "lower_bound")) <= least * (1 + 1e-8)


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_sddp_finds_the_enumerated_plan(tmp_path, monkeypatch, seed):
    risk = {"risk.weight": 0.5, "risk.tail": 0.5} if seed == 4 else {}
    case, investments = random_case(tmp_path / "case", seed, risk)
    costs, found = enumerated(case, investments, true_cost), expand(case, tmp_path / "out")
    assert_optimal(found, costs)
    assert found.summary["stop_reason"] == "converged"
    assert [found.bound, found.summary["expansion"]["upper_bound"]] == pytest.approx([min(costs.values())] * 2)
    monkeypatch.setattr("hpc_sddp.expansion.run.is_small", lambda study: False)
    usual = {"policy.stop": "converged", "policy.max_iterations": 300, "policy.forward": 4, "expansion.gap": 1e-6}
    sampled = expand(case, tmp_path / "sampled", usual | {"policy.span": seed % 2})  # Some with waves.
    assert_optimal(sampled, costs)
    assert sampled.summary["stop_reason"] == ("stalled" if risk else "converged")
    assert risk or sampled.summary["expansion"]["upper_bound_margin"] > 0


def test_light_finds_the_enumerated_plan(tmp_path):
    case, investments = random_case(tmp_path / "case", 2, {"expansion.module": "light"})
    costs, found = enumerated(case, investments, with_foresight), expand(case, tmp_path / "out")
    assert_optimal(found, costs)
    assert found.bound == pytest.approx(min(costs.values()))


def test_sampled_passes_show_no_gap_under_risk_aversion(tmp_path, monkeypatch):
    monkeypatch.setattr("hpc_sddp.expansion.run.is_small", lambda study: False)
    averse = {"policy.stop": None, "policy.max_iterations": None, "risk.weight": 0.5, "risk.tail": 0.5}
    found = expand(random_case(tmp_path / "case", 1, averse | {"policy.stall_iterations": 3})[0], tmp_path / "out")
    assert found.summary["stop_reason"] == "stalled"
    assert "gap" not in found.summary and found.summary["expansion"]["gap"] is None
    assert not any(row["gap"] for row in found.table("convergence"))

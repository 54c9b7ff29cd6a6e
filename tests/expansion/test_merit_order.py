"""Random thermal systems with rules, in currencies of any size, against all of their plans valued by merit order."""

from itertools import product

import numpy as np
import pytest

from tests.expansion.plans import MODULES, choose

YEARS, PROJECTS, LIFE, DEFICIT = 3, 5, 10, 3000
SEEDS = range(6)


def cheapest(demand, sizes, prices, investments):
    """Plant 0 exists. Of the projects, 1 and 2 exclude each other and 3 precedes 4."""
    entries = np.array(list(product(range(YEARS + 1), repeat=PROJECTS)))
    entries = entries[((entries[:, :2] < YEARS).sum(axis=1) < 2) & (entries[:, 2] <= entries[:, 3])]
    cost = (YEARS - entries) @ investments / LIFE
    for year, load in enumerate(demand):
        left, built = np.full(len(entries), load), np.column_stack([np.ones(len(entries)), entries <= year])
        for plant in np.argsort(prices):
            given = np.minimum(left, built[:, plant] * sizes[plant])
            cost, left = cost + 8760 * given * prices[plant], left - given
        cost = cost + 8760 * left * DEFICIT
    return cost.min()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_and_the_plan_meet_the_cheapest(tmp_path, seed):
    random, money = np.random.default_rng(seed), (1e-6, 1.0, 1e5)[seed % 3]
    demand = np.sort(random.uniform(100, 300, YEARS)).round()
    sizes, prices = random.uniform(50, 130, 1 + PROJECTS).round(), random.uniform(10, 150, 1 + PROJECTS)
    investments = sizes[1:] * random.uniform(5e5, 4e6, PROJECTS)
    found = choose(
        tmp_path,
        {"stages": YEARS, "stage_hours": 8760, "expansion.module": MODULES[seed % 2], "simulation.scenarios": 1},
        demand="period,A\n" + "\n".join(f"{stage},{load}" for stage, load in enumerate(demand, 1)),
        deficit=f"system,depth,cost_per_mwh\nA,1,{DEFICIT * money}",
        thermal="name,system,capacity_mw,cost_per_mwh\n"
        + "\n".join(f"T{plant},A,{sizes[plant]},{price * money}" for plant, price in enumerate(prices)),
        projects="table,name,investment,lifetime_years\n"
        + "\n".join(f"thermal,T{plant},{cost * money},{LIFE}" for plant, cost in enumerate(investments, 1)),
        project_rules="name,kind\nSite,exclusive\nOrder,precedence",
        project_rule_members="rule,project,order\nSite,T1,\nSite,T2,\nOrder,T3,1\nOrder,T4,2",
    )
    least = money * cheapest(demand, sizes, prices, investments)
    assert found.summary["stop_reason"] == "converged"
    assert [found.bound, found.cost] == pytest.approx([least, least], rel=1e-7)
    assert max(found.column("convergence", "lower_bound")) <= least * (1 + 1e-9)

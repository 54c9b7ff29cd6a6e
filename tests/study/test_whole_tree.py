"""Random small systems against one LP over the whole tree, written here from the case's own numbers."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.cases import ENGINES, run, write_case
from tests.tree import Program, assert_exact, total

HOURS = np.array([744, 672, 744, 720])
SHARES = np.array([0.3, 0.7])
TIERS = ((0.2, 400), (0.8, 900))
SHORTFALL, SPILL, SURPLUS, RATE = 2e6, 3.0, 900, 0.1


def random_system(seed):
    random = np.random.default_rng(seed)
    plants, stages = int(random.integers(2, 5)), int(random.integers(3, 5))

    def numbers(low, high, *shape):
        return random.uniform(low, high, shape).round(3)

    def below(plant):
        return int(random.integers(plant + 1, plants + 1))  # One past the last plant is the sea.

    top = numbers(50, 300, plants) * (np.arange(plants) != 1)
    weights = [random.integers(1, 6, random.integers(1, 4)) for _ in range(stages)]
    return SimpleNamespace(
        plants=range(plants),
        stages=stages,
        home=random.integers(0, 2, plants),
        turbine_to=[below(plant) for plant in range(plants)],
        spill_to=[below(plant) for plant in range(plants)],
        top=top,
        bottom=(0.1 * top).round(3),
        initial=(0.4 * top).round(3),
        turbine=numbers(30, 90, plants),
        capacity=numbers(20, 90, plants),
        production=numbers(0.3, 1.4, plants),
        thermals=[(0, 10, 60, 30), (1, 0, 50, 80), (1, 0, 30, float(numbers(100, 300)))],
        demand=numbers(40, 170, stages, 2, 2),
        probability=[weight / weight.sum() for weight in weights],
        openings=[numbers(-8, 35, len(weight), plants) for weight in weights],
        lags=numbers(-0.1, 0.35, stages, plants, 3) * (random.random((stages, plants, 3)) < 0.7),
        past=numbers(5, 40, 3, plants),
    )


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def write(folder, system, settings=None):
    def name(plant):
        return f"H{plant}" if plant in system.plants else "none"

    stations = ",".join(f"R{plant}" for plant in system.plants)
    sizes = system.bottom, system.top, system.initial, system.turbine, system.capacity, system.production
    prices = {"spill_cost_per_hm3": SPILL, "shortfall_cost_per_hm3": SHORTFALL, "discount_rate": RATE}
    training = {"policy.forward": 12, "policy.max_iterations": 60, "simulation.scenarios": 0}
    return write_case(
        folder,
        {"stages": system.stages, "stage_hours": None, **prices, **training, **(settings or {})},
        systems="name\nS0\nS1",
        blocks=csv("block,share", enumerate(SHARES)),
        demand=csv(
            "period,block,S0,S1", [(t + 1, k, *mw) for t, day in enumerate(system.demand) for k, mw in enumerate(day)]
        ),
        deficit=csv("system,depth,cost_per_mwh", [(f"S{home}", *tier) for home in (0, 1) for tier in TIERS]),
        links="name,from,to,capacity_mw,reverse_capacity_mw,cost_per_mwh,loss\nL,S0,S1,40,25,1.5,0.04",
        thermal=csv(
            "name,system,min_mw,capacity_mw,cost_per_mwh",
            [(f"T{number}", f"S{home}", *rest) for number, (home, *rest) in enumerate(system.thermals)],
        ),
        hydro=csv(
            "name,system,station,turbine_to,spill_to,min_storage_hm3,max_storage_hm3,initial_storage_hm3,"
            "max_turbine_m3s,capacity_mw,production_mw_per_m3s",
            [
                (name(p), f"S{system.home[p]}", f"R{p}", name(system.turbine_to[p]), name(system.spill_to[p]), *numbers)
                for p, numbers in enumerate(zip(*sizes, strict=True))
            ],
        ),
        inflow_openings=csv(
            f"period,opening,probability,{stations}",
            [
                (t + 1, opening, system.probability[t][opening], *flows)
                for t in range(system.stages)
                for opening, flows in enumerate(system.openings[t])
            ],
        ),
        inflow_lags=csv(
            "period,station,lag,coefficient",
            [(t + 1, f"R{p}", lag + 1, value) for (t, p, lag), value in np.ndenumerate(system.lags)],
        ),
        inflow_history=csv(f"period,{stations}", [(f"2029-{12 - lag}", *system.past[lag]) for lag in (2, 1, 0)]),
    )


def dispatch(lp, system, t, start, inflow):
    """One node of the tree: its cost, and the storage that it leaves."""
    end = [lp.variable(system.bottom[p], system.top[p]) for p in system.plants]
    added = [lp.variable() for _ in system.plants]
    water = [[(1, start[p]), (-1, end[p]), (0.0036 * HOURS[t], inflow[p]), (1, added[p])] for p in system.plants] + [[]]
    cost = [(SHORTFALL, amount) for amount in added]
    for hours, demand in zip(HOURS[t] * SHARES, system.demand[t], strict=True):
        sent, returned, surplus = lp.variable(0, 40), lp.variable(0, 25), [lp.variable(), lp.variable()]
        power = [[(-1, sent), (0.96, returned), (-1, surplus[0])], [(0.96, sent), (-1, returned), (-1, surplus[1])]]
        cost += [(1.5 * hours, sent), (1.5 * hours, returned), *((SURPLUS * hours, amount) for amount in surplus)]
        shedding = [(home, 0, depth * demand[home], price) for home in (0, 1) for depth, price in TIERS]
        for home, least, most, price in system.thermals + shedding:
            power[home].append((1, generation := lp.variable(least, most)))
            cost.append((price * hours, generation))
        for p in system.plants:
            turbined, spilled, hm3 = lp.variable(0, system.turbine[p]), lp.variable(), 0.0036 * hours
            lp.require(total((system.production[p], turbined)), upper=system.capacity[p])
            power[system.home[p]].append((system.production[p], turbined))
            water[p] += [(-hm3, turbined), (-hm3, spilled)]
            water[system.turbine_to[p]].append((hm3, turbined))
            water[system.spill_to[p]].append((hm3, spilled))
            cost.append((SPILL * hm3, spilled))
        for home in (0, 1):
            lp.require(total(*power[home]), demand[home], demand[home])
    for p in system.plants:
        lp.require(total(*water[p]), 0, 0)
    return total(*cost), end


def optimum(system, weight=0, tail=0):
    lp = Program()

    def subtree(t, start, past):
        costs = []
        for opening in system.openings[t]:
            inflow = opening + (system.lags[t] * past.T).sum(axis=1)
            cost, end = dispatch(lp, system, t, start, inflow)
            later = subtree(t + 1, end, np.vstack([inflow, past[:-1]])) if t + 1 < system.stages else 0
            costs.append(total((1, cost), ((1 + RATE) ** (-1 / 12), later)))
        return lp.risk(costs, system.probability[t], weight, tail)

    return lp.minimum(subtree(0, system.initial, system.past))


def assert_meets(folder, truth):
    outcome = run(folder, folder.parent / "out")
    bounds = np.loadtxt(outcome.out / "convergence.csv", delimiter=",", skiprows=1, usecols=1)
    assert bounds.max() <= truth * (1 + 1e-8)
    assert outcome.bound == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize(
    ("seed", "engine"), [(seed, "auto") for seed in range(16)] + [(seed, "highs") for seed in (0, 1, 2)]
)
def test_the_bound_meets_the_whole_tree_and_never_exceeds_it(tmp_path, seed, engine):
    system = random_system(seed)
    assert_meets(write(tmp_path / "case", system, {"solver.engine": engine}), optimum(system))


@pytest.mark.parametrize(("seed", "weight", "tail"), [(20, 0.5, 0.25), (21, 1.0, 0.6), (22, 0.2, 0.05), (23, 0.7, 1.0)])
def test_nested_cvar_meets_the_whole_tree(tmp_path, seed, weight, tail):
    system = random_system(seed)
    settings = {"risk.weight": weight, "risk.tail": tail, "policy.openings_per_task": 2}
    assert_meets(write(tmp_path / "case", system, settings), optimum(system, weight, tail))


@pytest.mark.parametrize("seed", range(4))
def test_stages_that_overlap_meet_the_whole_tree(tmp_path, seed):
    system = random_system(seed)
    assert_meets(write(tmp_path / "case", system, {"policy.lanes": 3}), optimum(system))


@pytest.mark.parametrize(("seed", "weight"), [(0, 0.0), (1, 0.0), (2, 0.5)])
def test_waves_meet_the_whole_tree(tmp_path, seed, weight):
    system = random_system(seed)
    settings = {"policy.span": 1, "policy.forward": 2, "policy.max_iterations": 72, "policy.stop": "iterations"}
    settings |= {"risk.weight": weight, "risk.tail": 0.3}
    assert_meets(write(tmp_path / "case", system, settings), optimum(system, weight, 0.3))


@pytest.mark.parametrize("engine", ENGINES)
def test_cuts_lie_under_the_true_cost_at_other_states(tmp_path, engine):
    assert_exact(write(tmp_path, random_system(30)), engine)

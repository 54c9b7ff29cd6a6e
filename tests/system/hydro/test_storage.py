"""Rules on stored water and energy. `rivers.river` describes the case that these tests vary."""

import pytest
from pytest import approx

from tests.system.hydro.rivers import below, changes, operate, table

LAKE = {"max_storage_hm3": 360, "initial_storage_hm3": 180}  # 50,000 MWh at a factor of 1.
SHORT = "A\n120"  # 20 MW beyond the thermal plant.
# With that demand, a floor at 144 hm³ (40,000 MWh) leaves only 10 MW for free.
YIELDS = 108, 1_000_000 + 10 * 11_000
HOLDS = 144, 1_000_000 + 10 * 1_000_000


@pytest.mark.parametrize(
    ("dam", "group", "expected"),
    [
        ({}, {}, (0, 700_000)),
        ({"alert_storage_hm3": 144}, {}, YIELDS),
        ({"alert_storage_hm3": 144, "alert_storage_cost_per_hm3": 10}, {}, (0, 701_440)),
        ({"min_operating_storage_hm3": 144}, {}, HOLDS),
        ({}, {"alert_energy_mwh": 40_000}, YIELDS),
        ({}, {"security_energy_mwh": 40_000}, HOLDS),
        ({}, {"risk_curve": 0.4}, YIELDS),
        ({}, {"risk_curve": 0.4, "risk_curve_penalty": "reduced"}, YIELDS),
        ({}, {"risk_curve": 0.4, "risk_curve_cost_per_mwh": 2000}, HOLDS),
    ],
)
def test_a_floor_yields_to_a_deficit_or_holds(tmp_path, dam, group, expected):
    groups = table({"name": "G", "system": "A"} | group)
    outcome = operate(tmp_path, [0], LAKE | dam, demand=SHORT, reservoir_groups=groups)
    assert (outcome.first("storage", "H")[0], outcome.cost) == approx(expected)


@pytest.mark.parametrize(("penalty", "paid"), [("reference", [1, 1, 1]), ("reduced", [1, 0, 1])])
def test_the_reduced_penalty_is_paid_once_a_calendar_year(tmp_path, penalty, paid):
    outcome = operate(
        tmp_path,
        [0, 0, 0],
        LAKE,
        settings={"start": "2030-11"},
        inflow_openings="period,opening,R\n11,1,0\n12,1,0\n1,1,0",
        reservoir_groups=f"name,system,risk_curve,risk_curve_penalty\nG,A,0.6,{penalty}",
    )
    assert outcome.first("risk_curve_energy", "G") == approx([60_000] * 3)
    assert outcome.first("risk_curve_penalty", "G") == approx([11 * 10_000 * times for times in paid], abs=1e-6)


@pytest.mark.parametrize(
    "change", [("H", "flood_storage_hm3", 1, 1, 72), ("reservoir_groups/G", "flood_energy_mwh", 1, 1, 20_000)]
)
def test_flood_control_spills_water_that_had_a_use(tmp_path, change):
    case = {"demand": "period,A\n1,0\n2,100", "reservoir_groups": "name,system\nG,A", "changes": changes(change)}
    outcome = operate(tmp_path, [0, 0], LAKE, **case)
    assert outcome.first("spilled", "H") == approx([30, 0])
    assert outcome.cost == approx(80 * 10_000)


@pytest.mark.parametrize(("measure", "energy"), [("cascade", 0.5 * 40_000 * 3), ("plant", 0.5 * 50_000)])
def test_stored_energy_by_either_measure(tmp_path, measure, energy):
    outcome = operate(
        tmp_path,
        [0],
        LAKE | {"min_storage_hm3": 36, "turbine_to": "L"},
        below(production_mw_per_m3s=2),
        settings={"spill_cost_per_hm3": 1},
        demand="A\n0",
        reservoir_groups=f"name,measure\nG,{measure}",
        reservoir_group_members="group,plant,share\nG,H,0.5",
    )
    assert outcome.first("stored_energy", "G") == approx([energy])


def test_made_up_water_never_stands_in_for_a_penalty_that_recurs(tmp_path):
    groups = "name,system,security_energy_mwh\nG,A,90000"
    outcome = operate(tmp_path, [0] * 6, LAKE | {"min_operating_storage_hm3": 300}, reservoir_groups=groups)
    assert outcome.first("min_operating_storage_violation", "H") == approx([120] * 6)
    assert outcome.summary["cost_breakdown"]["shortfall"] == approx(0)


def test_table_4_1_filling_of_the_dead_storage(tmp_path):
    # VM0 = 36, Vmin = 144 and N = 3, with t1 in February, t2 in May and t3 in June. Water is worth using at once.
    dam = {"min_storage_hm3": 144, "max_storage_hm3": 360, "initial_storage_hm3": 36, "turbine_to": "L"}
    dam |= {"filling_from": "2030-02", "filling_stages": 3, "operation_from": "2030-06"}
    case = {"reservoir_groups": "name,system,risk_curve,risk_curve_cost_per_mwh\nG,A,1,0"}
    case["settings"] = {"discount_rate": 0.1, "spill_cost_per_hm3": 1}
    outcome = operate(tmp_path, [30, 30, 4, 30, 30, 30], dam, below(production_mw_per_m3s=2), **case)
    # February keeps back what March lacks.
    assert outcome.first("storage", "H")[:4] == approx([36, 72 + 21.6, 108, 144])
    assert outcome.first("turbined", "H")[:5] == approx([0] * 5)
    assert outcome.first("turbined", "H")[5] >= 30 - 1e-6
    # The most energy that it can store: none, then 216 hm³ through the plant below, then through both.
    assert outcome.first("risk_curve_energy", "G") == approx([0, 0, 0, 0, 120_000, 180_000])
    dry = operate(tmp_path, [0] * 6, dam, below())
    assert dry.first("filling_violation", "H") == approx([0, 36, 72, 108, 108, 108])


def test_a_future_plant_starts_empty_and_passes_its_river_for_free(tmp_path):
    dam = {"min_storage_hm3": 36, "max_storage_hm3": 360, "operation_from": "2030-02", "min_outflow_m3s": 50}
    outcome = operate(tmp_path, [20, 70], dam, settings={"spill_cost_per_hm3": 100})
    assert outcome.first("storage", "H") == approx([0, 36])
    assert outcome.cost == approx((200 - 60) * 10_000)


def test_a_retired_reservoir_empties_and_a_sudden_minimum_gets_a_note(tmp_path):
    retired = changes(("H", "max_storage_hm3", 1, 1, 0), ("H", "min_storage_hm3", 2, 2, 36))
    outcome = operate(tmp_path, [0, 10], LAKE, changes=retired)
    assert outcome.first("storage", "H") == approx([0, 36])
    assert "rises above what it could hold" in str(outcome.summary)

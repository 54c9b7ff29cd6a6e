"""A plant of 100 MW burns 1 unit a MWh, so 100,000 a stage at full load. Without it, a MWh costs 200."""

import pytest
from pytest import approx

from tests.cases import ENGINES, faults, solve

THERMAL = """
    name,system,capacity_mw,cost_per_mwh,fuel,heat_rate_units_per_mwh,must_run
    T,A,100,,oil,1,{}
    Spare,A,100,200,,,
"""
DEARER_LATER = "table,name,field,from,value\nthermal,Spare,cost_per_mwh,2030-02,300"


def contract(**cells):
    cells = {
        "name": "C",
        "fuel": "oil",
        "duration_stages": 2,
        "take_or_pay_units": 60_000,
        "price_per_unit": 50,
    } | cells
    return f"{','.join(cells)}\n{','.join(map(str, cells.values()))}"


def study(tmp_path, settings=None, must_run="no", **tables):
    tables = {"thermal": THERMAL.format(must_run), "fuels": "name\noil"} | tables
    return solve(tmp_path, {"stages": 2} | (settings or {}), **tables)


@pytest.mark.parametrize("engine", ENGINES)
def test_prepaid_fuel_is_free_and_kept_for_the_dearer_stage(tmp_path, engine):
    outcome = study(tmp_path, {"solver.engine": engine}, fuel_contracts=contract(), changes=DEARER_LATER)
    assert outcome.first("contract_account", "C") == approx([60_000, 0])
    assert outcome.bound == approx(100_000 * 200 + 40_000 * 300)
    assert outcome.first("fuel_value", "oil")[1] == approx(300)
    assert outcome.first("prepaid", "C") == approx([3e6, 0])
    assert outcome.cost == approx(outcome.bound)


def test_extra_purchases_are_limited_over_the_term_and_then_the_market_serves(tmp_path):
    contracts = contract(extra_units=90_000, extra_price_per_unit=70)
    outcome = study(tmp_path, fuel_contracts=contracts, fuels="name,price_per_unit\noil,120")
    assert outcome.bound == approx(90_000 * 70 + 50_000 * 120)
    assert sum(outcome.first("contract_extra", "C")) == approx(90_000)
    assert sum(outcome.first("fuel_bought", "oil")) == approx(50_000)


def test_the_delivery_limit_covers_both_accounts(tmp_path):
    outcome = study(tmp_path, fuel_contracts=contract(extra_units=90_000, max_units_per_hour=40))
    assert outcome.bound == approx(20_000 * 50 + 120_000 * 200)


@pytest.mark.parametrize(
    ("terms", "kept"),
    [({}, 0), ({"carry_over": 0.5}, 25_000), ({"carry_over": 0.5, "max_carry_over_units": 8000}, 8000)],
)
def test_a_renewal_adds_fuel_and_keeps_a_share_of_what_was_left(tmp_path, terms, kept):
    contracts = contract(duration_stages=1, renewals=1, **terms)
    demand = "period,A\n2030-01,10\n2030-02,100\n2030-03,100"
    outcome = study(tmp_path, {"stages": 3}, fuel_contracts=contracts, demand=demand)
    assert outcome.bound == approx((200_000 - 60_000 - kept) * 200)
    assert outcome.first("contract_lost", "C") == approx([0, 50_000 - kept, 0])


def test_the_prepaid_cost_is_discounted_and_priced_term_by_term(tmp_path):
    contracts = contract(duration_stages=1, renewals=1, **{"from": "2030-02"})
    changes = "table,name,field,from,value\nfuel_contracts,C,price_per_unit,2030-03,80"
    outcome = study(tmp_path, {"stages": 4, "discount_rate": 0.2}, fuel_contracts=contracts, changes=changes)
    assert outcome.summary["prepaid_cost"] == approx(60_000 * (50 / 1.2 ** (1 / 12) + 80 / 1.2 ** (2 / 12)))
    assert outcome.first("fuel_consumption", "oil") == approx([0, 60_000, 60_000, 0])


def test_a_term_under_way_starts_with_what_is_left_and_expires(tmp_path):
    contracts = contract(initial_take_or_pay_units=130_000, **{"from": "2029-12"})
    outcome = study(tmp_path, fuel_contracts=contracts)
    assert outcome.first("contract_lost", "C") == approx([0, 30_000])
    assert (outcome.bound, outcome.summary["prepaid_cost"]) == approx((100_000 * 200, 0))


@pytest.mark.parametrize(("fuels", "price"), [("name\noil", 1100), ("name,shortage_cost_per_unit\noil,700", 700)])
def test_a_must_run_plant_whose_contract_runs_dry_is_a_reported_shortage(tmp_path, fuels, price):
    outcome = study(tmp_path, must_run="yes", fuel_contracts=contract(), fuels=fuels)
    assert outcome.summary["cost_breakdown"]["fuel_shortage"] == approx(140_000 * price)
    assert sum(outcome.first("fuel_shortage_violation", "oil")) == approx(140)


def test_no_fuel_is_made_up_to_avoid_a_deficit(tmp_path):
    thermal = "name,system,capacity_mw,fuel,heat_rate_units_per_mwh\nT,A,100,oil,0.01"
    outcome = study(tmp_path, thermal=thermal, fuel_contracts=contract(take_or_pay_units=600))
    assert outcome.summary["cost_breakdown"]["deficit"] == approx(outcome.bound) == approx(140_000 * 1000)


def test_segments_fill_in_order_when_prepaid_fuel_is_left_over(tmp_path):
    thermal = """
        name,system,capacity_mw,fuel,heat_rate_units_per_mwh,segment_2_from,segment_2_heat_rate_units_per_mwh
        T,A,200,oil,1,0.4,2
    """
    outcome = study(tmp_path, thermal=thermal, fuel_contracts=contract(take_or_pay_units=1e6))
    assert outcome.first("fuel_consumption", "oil") == approx([80_000 + 2 * 20_000] * 2)


@pytest.mark.parametrize(
    ("column", "limit", "moved"),
    [
        ("min_storage_units", 0, 50_000),
        ("max_injection_units_per_hour", 20, 20_000),
        ("max_withdrawal_units_per_hour", 30, 30_000),
    ],
)
def test_a_store_saves_fuel_from_an_expiring_contract(tmp_path, column, limit, moved):
    outcome = study(
        tmp_path,
        fuel_contracts=contract(duration_stages=1),
        fuel_storage=f"name,fuel,max_storage_units,{column}\nTank,oil,50000,{limit}",
        changes=DEARER_LATER,
    )
    assert outcome.first("fuel_withdrawn", "Tank") == approx([-moved, moved])
    assert outcome.bound == approx((40_000 + moved) * 200 + (100_000 - moved) * 300)


@pytest.mark.parametrize(
    ("change", "series", "amount"),
    [
        ("min_storage_units,2030-02,900", "fuel_storage_shortage_violation", 400),
        ("max_storage_units,2030-02,200", "fuel_discarded", 300),
    ],
)
def test_a_store_that_cannot_follow_its_limits_leaves_the_stage_feasible(tmp_path, change, series, amount):
    stores = """
        name,fuel,max_storage_units,initial_storage_units,max_injection_units_per_hour,max_withdrawal_units_per_hour
        Tank,oil,1000,500,0,0
    """
    outcome = study(tmp_path, fuel_storage=stores, changes=f"table,name,field,from,value\nfuel_storage,Tank,{change}")
    first, second = outcome.first(series, "Tank")
    assert first == 0
    assert second >= amount - 1e-6
    assert outcome.first("fuel_storage", "Tank")[1] == approx(500 + (second if "min" in change else -second))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"from": "2029-12"}, "initial_take_or_pay_units: C is in the middle of a term"),
        ({"initial_extra_units": 5}, "initial_extra_units: C is not under way"),
        ({"carry_over": 0.5}, "carry_over: C has no renewal"),
        ({"renewals": 1, "max_carry_over_units": 5}, "carry_over: C limits a carry-over"),
    ],
)
def test_contract_terms_that_cannot_apply_are_faults(tmp_path, cells, message):
    found = faults(tmp_path, thermal=THERMAL.format("no"), fuels="name\noil", fuel_contracts=contract(**cells))
    assert f"fuel_contracts.csv, row 2, column {message}" in found

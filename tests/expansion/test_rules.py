"""Each rule changes the plan of one small case, whose answers are worked out here.

Demand is 100 MW for two years, and the old plant costs 100 a MWh. Three candidates of 30 MW run for nothing, so each
saves 30 × 100 × 8760 = 26.28 million a year. A costs 10 million a year, B 20 and C 30: A and B are built at once.
"""

import pytest

from hpc_sddp.common.errors import InputError
from tests.cases import faults
from tests.expansion.plans import choose

SETTINGS = {"stages": 24, "stage_hours": 730, "simulation.scenarios": 0}
THERMAL = """
    name,system,capacity_mw,cost_per_mwh,firm_energy_mw,firm_capacity_mw
    Old,A,100,100,40,50
    A,A,30,0,10,0
    B,A,30,0,10,0
    C,A,30,0,25,30"""
NOW, LATER = "2030-01", "2031-01"


def projects(columns="", a="", b="", c=""):
    rows = [("table,name,investment,lifetime_years", columns)]
    rows += [("thermal,A,100e6,10", a), ("thermal,B,200e6,10", b), ("thermal,C,300e6,10", c)]
    return "\n".join(f"{row},{more}" if columns else row for row, more in rows)


def rule(kind, members, limits=",,,"):
    listed = [f"R,{name},{place if kind == 'precedence' else ''}" for place, name in enumerate(members, 1)]
    return {
        "project_rules": f"name,kind,from,to,min_mw,max_mw\nR,{kind},{limits}",
        "project_rule_members": "\n".join(["rule,project,order", *listed]),
    }


def planned(folder, settings=None, **tables):
    return choose(folder, SETTINGS | (settings or {}), **{"thermal": THERMAL, "projects": projects()} | tables)


def firm(factor, value):
    return {"changes": f"table,name,field,from,value\nsystems,A,{factor},{LATER},{value}"}


@pytest.mark.parametrize(
    ("tables", "entries"),
    [
        ({}, {"A": NOW, "B": NOW}),
        ({"projects": projects("mandatory", c="yes")}, {"A": NOW, "B": NOW, "C": LATER}),
        ({"projects": projects("mandatory,latest", ",", ",", "yes,2030-12")}, {"A": NOW, "B": NOW, "C": NOW}),
        ({"projects": projects("mandatory,latest", ",", ",", "yes,2035-01")}, {"A": NOW, "B": NOW}),
        ({"projects": projects("earliest", a="2030-02")}, {"A": LATER, "B": NOW}),
        ({"projects": projects("earliest,latest", "2030-06,2030-09", ",", ",")}, {"A": "2030-06", "B": NOW}),
        ({"projects": projects("construction_years", a=1, b=2)}, {"A": LATER}),
        (rule("exclusive", "AB"), {"A": NOW}),
        (rule("associated", "AC"), {"A": NOW, "B": NOW, "C": LATER}),
        (rule("precedence", "CA"), {"A": NOW, "B": NOW, "C": NOW}),
        (rule("precedence", "AC"), {"A": NOW, "B": NOW}),
        (rule("capacity", "ABC", f"{LATER},,10,"), {"A": NOW, "B": NOW, "C": LATER}),
        (rule("capacity", "ABC", ",2030-12,,40"), {"A": NOW, "B": LATER}),
        (firm("firm_energy_factor", 0.6), {"A": NOW, "B": NOW}),  # 40 + 10 + 10 MW is just enough.
        (firm("firm_energy_factor", 0.61), {"A": NOW, "B": NOW, "C": LATER}),
        (firm("firm_capacity_factor", 0.51), {"A": NOW, "B": NOW, "C": LATER}),
    ],
)
def test_a_rule_changes_the_plan(tmp_path, tables, entries):
    assert planned(tmp_path, **tables).entries == entries


def test_decisions_by_stage_enter_within_a_year(tmp_path):
    found = planned(tmp_path, {"expansion.decisions": "stage"}, projects=projects("construction_years", a=0.25))
    assert found.entries == {"A": "2030-04", "B": NOW}


def test_a_continuous_project_is_built_in_steps(tmp_path):
    demand = "period,A\n" + "\n".join(f"{2030 + t // 12}-{t % 12 + 1:02},{(36, 45)[t // 12]}" for t in range(24))
    found = planned(tmp_path, projects=projects("continuous", b="yes"), demand=demand)
    assert found.plan == pytest.approx({("A", NOW): 1, ("B", NOW): 6 / 30, ("B", LATER): 9 / 30})
    assert found.bound == pytest.approx(2 * 10e6 + (0.2 + 0.5) * 20e6)


def test_firm_capacity_covers_the_peak_block(tmp_path):
    tables = {"blocks": "block,share\npeak,0.01\nrest,0.99", "demand": "block,A\npeak,110\nrest,100"}
    assert "C" in planned(tmp_path, systems="name,firm_capacity_factor\nA,0.5", **tables).entries


@pytest.mark.parametrize("module", ["sddp", "light"])
def test_demand_with_no_deficit_forces_a_project(tmp_path, module):
    found = planned(tmp_path, {"expansion.module": module}, deficit=None, thermal=THERMAL.replace("100,100", "10,1"))
    assert found.entries == {"A": NOW, "B": NOW, "C": NOW}


def refusal(folder, **tables):
    with pytest.raises(InputError) as caught:
        planned(folder, **tables)
    return str(caught.value)


def test_a_conflict_names_its_rules_and_no_others(tmp_path):
    message = refusal(tmp_path, projects=projects("mandatory", "yes", "yes", "yes"), **rule("exclusive", "AC"))
    assert "A is mandatory (projects.csv, row 2)" in message and "C is mandatory" in message
    assert "exclusive rule 'R' (project_rules.csv, row 2)" in message
    assert "B is mandatory" not in message
    assert not (tmp_path / "out0" / "convergence.csv").exists()


def test_a_conflict_shows_the_dates_behind_it(tmp_path):
    dated = projects("mandatory,earliest,latest", f",{LATER},", f"yes,,{NOW}", ",,")
    message = refusal(tmp_path, projects=dated, **rule("precedence", "AB"))
    assert "precedence rule 'R'" in message and f"A can enter from {LATER}" in message


def test_a_conflict_that_fractions_would_hide_is_found(tmp_path):
    assert "capacity rule 'R'" in refusal(tmp_path, **rule("capacity", "AB", ",,40,50"))


def test_firm_energy_out_of_reach_names_its_year(tmp_path):
    message = refusal(tmp_path, **firm("firm_energy_factor", 0.9))
    assert f"firm_energy_factor of A in the year from {LATER}, which needs 50 MW" in message


def test_demand_that_no_allowed_plan_can_serve_names_the_rule(tmp_path):
    message = refusal(tmp_path, deficit=None, thermal=THERMAL.replace("100,100", "10,1"), **rule("exclusive", "AB"))
    assert "exclusive rule 'R'" in message and "deficit.csv" in message


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"projects": "table,name,investment,lifetime_years\nsystems,A,1,1"}, "row 2, column table"),
        ({"projects": projects("earliest,latest", "2031-01,2030-01", ",", ",")}, "row 2, column latest"),
        ({"project_payments": "project,year,share\nA,1,0.5\nA,2,0.4"}, "add up to 0.9"),
        (rule("exclusive", "A"), "R has 1 project"),
        (rule("exclusive", "AB", ",,5,"), "column min_mw: only a `capacity` rule uses it"),
        (rule("capacity", "AB"), "the rule has no limit"),
        (rule("precedence", "AB") | {"project_rule_members": "rule,project\nR,A\nR,B"}, "column order: it is blank"),
    ],
)
def test_faults_name_their_place(tmp_path, tables, fault):
    assert fault in faults(tmp_path, SETTINGS, **{"thermal": THERMAL, "projects": projects()} | tables)

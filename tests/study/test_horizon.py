"""The end of the horizon, and cuts that come from another run."""

import pytest

from hpc_sddp.common.errors import InputError
from tests.cases import HM3, assemble, inflows, run, solve
from tests.study.small import HYDRO, THERMAL, small_case
from tests.tree import true_cost

TRAINED = {"policy.forward": 9, "policy.max_iterations": 30}


def test_extra_years_keep_water_for_the_dry_season_and_stay_out_of_the_results(tmp_path):
    # January is dry: 40 m³/s of stored water replace deficit then. In other months water only saves the dear plant.
    tables = {"hydro": HYDRO.format(40 * HM3), "thermal": THERMAL, "inflow_openings": inflows(0, *[44] * 11)}
    settings = {"stages": 12, "policy.max_iterations": 30}
    plain, extended = (solve(tmp_path, settings | {"horizon.extra_years": years}, **tables) for years in (0, 1))
    year = 1000 * (12 * 30 * 20 + (30 + 11 * 26) * 90)
    assert plain.first("storage", "Dam")[-1] == pytest.approx(0)
    assert plain.cost == pytest.approx(year)
    assert extended.first("storage", "Dam")[-1] >= 40 * HM3 - 1e-6
    assert len(extended.results.axes.periods) == 12
    assert extended.bound == pytest.approx(2 * year + 40 * 90 * 1000)
    assert extended.cost + extended.summary["cost_after_study"] == pytest.approx(extended.bound)


def test_final_cuts_make_a_short_study_agree_with_the_long_one(tmp_path):
    case = small_case(tmp_path / "case", TRAINED)
    run(case, tmp_path / "long")
    short = run(case, tmp_path / "short", {"stages": 2, "horizon.final_cuts": "../long"})
    assert short.bound == pytest.approx(true_cost(assemble(case)[0]), rel=1e-7)
    assert short.summary["cost_after_study"] > 0
    (tmp_path / "long/policy.h5").unlink()  # The checkpoint has its own copy of them.
    again = run(case, short.out, {"stages": 2, "horizon.final_cuts": "../long", "policy.max_iterations": 31}, "resume")
    assert again.bound == pytest.approx(short.bound)


def test_final_cuts_must_fit(tmp_path):
    case = small_case(tmp_path / "case")
    run(case, tmp_path / "long")
    with pytest.raises(InputError, match=r"no cuts for the end of 2030-04.*between 2030-01 and 2030-03"):
        run(case, tmp_path / "out", {"horizon.final_cuts": "../long"})
    borrowed = run(case, tmp_path / "out", {"horizon.final_cuts": "../long", "horizon.final_cuts_period": "2030-01"})
    assert borrowed.summary["cost_after_study"] > 0
    other = small_case(tmp_path / "other", {"stages": 2}, hydro=HYDRO.format(150).replace("Dam", "Lake"))
    with pytest.raises(InputError, match="storage of 'Dam'"):
        run(other, tmp_path / "out2", {"horizon.final_cuts": "../long"})


@pytest.mark.parametrize(
    ("settings", "tables"),
    [
        ({}, {"hydro": HYDRO.format(170)}),
        ({"start": "2030-02", "stages": 3}, {"inflow_history": "period,R\n2029-12,52\n2030-01,30"}),
    ],
)
def test_earlier_cuts_that_are_still_valid_give_a_head_start(tmp_path, settings, tables):
    run(small_case(tmp_path / "before", TRAINED), tmp_path / "earlier")
    case = small_case(tmp_path / "case", {"policy.max_iterations": 1, "policy.forward": 1, **settings}, **tables)
    cold, warm = run(case, tmp_path / "cold"), run(case, tmp_path / "warm", start_from=tmp_path / "earlier")
    assert cold.bound < warm.bound <= true_cost(assemble(case)[0]) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("settings", "tables", "reason"),
    [
        ({}, {"thermal": THERMAL.replace("90", "50")}, "of 2030-04 differ"),
        ({"discount_rate": 0.2}, {}, "differ"),
        ({"stages": 3}, {}, "covers 2030-01 to 2030-04"),
        ({"risk.weight": 0.5}, {}, "risk measure"),
    ],
)
def test_earlier_cuts_that_may_not_be_valid_are_refused(tmp_path, settings, tables, reason):
    run(small_case(tmp_path / "before"), tmp_path / "earlier")
    with pytest.raises(InputError, match=reason):
        run(small_case(tmp_path / "case", settings, **tables), tmp_path / "out", start_from=tmp_path / "earlier")

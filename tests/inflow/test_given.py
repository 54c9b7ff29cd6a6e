import numpy as np
import pytest

from hpc_sddp.common.errors import CaseError, InputError
from hpc_sddp.inflow.series import synthetic_series
from tests.inflow.records import river

ALWAYS = "opening,A 1,10 2,30"


def test_dated_openings_replace_the_whole_set_of_their_season():
    openings = "period,opening,A,B 1,1,1,10 1,2,2,20 1,3,3,30 2031-01,1,7,70 ,1,5,50"
    stages = river("BA", inflow_openings=openings).model(13, model="given").stages
    assert stages[0].opening.tolist() == [[10, 1], [20, 2], [30, 3]]
    assert stages[0].probability == pytest.approx([1 / 3] * 3)
    assert stages[1].opening.tolist() == [[50, 5]]
    assert stages[12].opening.tolist() == [[70, 7]]


def test_lags_add_to_the_opening_and_start_from_the_history():
    model = river(
        inflow_openings="opening,a 1,10",
        inflow_lags="station,lag,coefficient a,1,0.5 A,2,0.25 A,4,0",
        inflow_history="period,A 2029-11,8 2029-12,4 2030-01,999",
    ).model(2, model="given")
    assert model.past.tolist() == [[4, 8]]
    # 10 + 0.5 × 4 + 0.25 × 8 = 14, then 10 + 0.5 × 14 + 0.25 × 4 = 18.
    assert synthetic_series(model, range(1), 0).ravel().tolist() == [14, 18]


def test_a_missing_initial_lag_takes_its_seasonal_mean_and_says_so():
    history = "period,A 2020-12,4 2021-12,8 2029-12,NA"
    case = river(inflow_openings=ALWAYS, inflow_lags="station,lag,coefficient A,1,0.5", inflow_history=history)
    model = case.model(model="given")
    assert model.past.tolist() == [[6]]
    assert "2029-12" in model.notes[0]


def test_lags_that_never_reach_before_the_start_need_no_history():
    model = river(inflow_openings=ALWAYS, inflow_lags="period,station,lag,coefficient 3,A,2,0.5").model(model="given")
    assert model.past.tolist() == [[0, 0]]
    assert model.notes == ()


def test_rounded_probabilities_are_normalised_and_series_follow_them():
    model = river(inflow_openings="opening,probability,A 1,0.333,0 2,0,5 3,0.666,1").model(1, model="given")
    assert model.stages[0].probability == pytest.approx([1 / 3, 0, 2 / 3], abs=1e-15)
    flows = synthetic_series(model, range(2000), seed=1)
    assert set(flows.ravel()) == {0, 1}
    assert flows.mean() == pytest.approx(2 / 3, abs=0.04)
    with pytest.raises(InputError, match="fitted"):
        model.fresh(0, range(1), 0)


def test_without_stations_given_openings_still_shape_the_tree():
    stage = river("", inflow_openings="opening,probability 1,0.9 2,0.1").model(model="given").stages[0]
    assert stage.probability.tolist() == [0.9, 0.1]
    assert stage.opening.shape == (2, 0)


@pytest.mark.parametrize("model", ["par", "historical", "given"])
def test_without_stations_nothing_is_needed(model):
    built = river("").model(3, extra=2, model=model)
    assert [stage.probability.tolist() for stage in built.stages] == [[1.0]] * 5
    assert built.past.shape == (0, 0)
    assert built.historical_years() == ()


def test_extra_stages_repeat_the_last_year_or_carry_on_by_season():
    seasons = [["period", "opening", "A"], *([season, 1, season] for season in range(1, 13))]
    case = river(inflow_openings=[*seasons, ["2031-02", 1, 99], ["2031-04", 1, -1]])
    long = [stage.opening.item() for stage in case.model(14, extra=13, model="given").stages]
    assert long[14:] == [*range(3, 13), 1, 99, 3]
    short = [stage.opening.item() for stage in case.model(2, extra=12, model="given").stages]
    assert short == [*range(1, 13), 1, 2]
    with pytest.raises(CaseError, match="no opening for 2030-03"):
        river(inflow_openings=seasons[:3]).model(2, extra=1, model="given")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, 'inflow_openings.csv: inflow.model "given" needs this table'),
        ({"inflow_openings": "opening,Altos 1,1"}, "hydro.csv, row 2, column station: inflow_openings.csv has no col"),
        ({"inflow_openings": "period,opening,Alto 1,1,1"}, "no opening for 2030-02, 2030-03"),
        ({"inflow_openings": "opening,probability,Alto 1,0.5,1 2,0.49,1"}, "row 2, column probability: the prob"),
        ({"inflow_openings": "opening,probability,Alto 1,1,1 2,,1"}, "row 3, column probability: this opening has no"),
        (
            {"inflow_openings": "opening,Alto 1,1", "inflow_lags": "station,lag,coefficient Altto,1,1"},
            "inflow_lags.csv, row 2, column station: there is no station 'Altto'. Did you mean 'Alto'?",
        ),
        (
            {"inflow_openings": "opening,Alto 1,1", "inflow_lags": "station,lag,coefficient Alto,2,1"},
            "inflow_history.csv: the lags need the inflow of 2029-11 at 'Alto'",
        ),
    ],
)
def test_faults_say_where_and_what(tables, message):
    faults = river(["Alto"], **tables).faults(3, model="given")
    assert sum(message in fault for fault in faults) == 1, faults


def test_gains_are_one():
    assert np.all(river(inflow_openings=ALWAYS).model(model="given").stages[0].gain == 1)

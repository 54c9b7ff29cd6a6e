import numpy as np

from hpc_sddp.inflow.series import replayed_series
from tests.inflow.records import dated, river


def counting(periods, start=(2030, 1), first_season=1, gaps=()):
    """A history from 2000 in which each flow is the number of its row, from 0."""
    flows = np.arange(periods, dtype=float)
    flows[list(gaps)] = np.nan
    return river(start=start, inflow_history=dated(flows, "A", 2000, first_season=first_season))


def replayed(model):
    return replayed_series(model, range(len(model.historical_years())))[:, :, 0].tolist()


def test_each_year_is_an_equally_likely_opening_with_no_lags():
    model = counting(36).model(14, model="historical")
    assert model.historical_years() == (2000, 2001, 2002)
    assert model.stages[1].opening.ravel().tolist() == [1, 13, 25]
    assert model.stages[13].opening.ravel().tolist() == [13, 25, 1]
    assert model.stages[1].probability.tolist() == [1 / 3] * 3
    assert model.past.shape == (1, 0)
    assert model.replay(13, range(1, 3)).tolist() == [[25], [1]]


def test_one_year_is_a_deterministic_study_from_any_season():
    model = counting(12, start=(2030, 11)).model(15, model="historical")
    assert [stage.opening.item() for stage in model.stages] == [10, 11, *range(12), 0]


def test_a_chosen_year_is_followed_by_the_years_after_it():
    model = counting(48).model(24, model="historical", years=2001)
    assert replayed(model) == [list(range(12, 36))]


def test_a_year_with_a_gap_is_skipped():
    model = counting(36, gaps=[17]).model(24, model="historical")
    assert model.historical_years() == (2000, 2002)
    assert replayed(model)[0] == [*range(12), *range(24, 36)]
    assert "skips 2001" in model.notes[0]


def test_a_short_study_needs_only_its_own_seasons():
    assert replayed(counting(3).model(3, model="historical")) == [[0, 1, 2]]
    assert "no year can be replayed" in counting(3).faults(4, model="historical")[0]


def test_a_record_with_ragged_ends_wraps_round_by_season():
    model = counting(21, first_season=7).model(12, model="historical")  # July 2000 to March 2002.
    assert model.historical_years() == (2001, 2002)
    assert replayed(model)[1] == [18, 19, 20, *range(9, 18)]


def test_a_fitted_model_can_replay_too():
    assert replayed(counting(36).model(2, years=[2002, 2000])) == [[24, 25], [0, 1]]


def test_a_year_that_cannot_be_replayed_is_refused():
    (fault,) = counting(36, gaps=[17]).faults(model="historical", years=[2001])
    assert fault.startswith("case.toml: inflow.years names 2001")
    assert fault.endswith("Choose from 2000 to 2002, except 2001.")

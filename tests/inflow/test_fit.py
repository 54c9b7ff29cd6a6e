import numpy as np
import pytest

from hpc_sddp.inflow.comparison import compare
from hpc_sddp.inflow.fit import peak_variance
from hpc_sddp.inflow.regression import Regression, orders
from hpc_sddp.inflow.series import synthetic_series
from tests.inflow.records import autoregression, dated, recorded, river, shared, shared_river, shared_rows, skewed_flows

NOISES = ["multiplicative", "additive"]


def coefficients(fit):
    """By season, station and lag."""
    return np.array([period.coefficient for period in fit.seasons])


@pytest.mark.parametrize("noise", NOISES)
def test_a_known_process_is_recovered(noise):
    known = np.array([[0.7, 0, 0], [0.4, 0.3, 0], [0.3, 0, 0.4], [0.5, 0, 0]] * 3)
    means = 100 + 2 * np.arange(12)
    fit = recorded(means[:, None] + 5 * autoregression(1500, known, seed=4)).fit(noise=noise, max_order=5)
    assert orders(coefficients(fit)[:, 0]).tolist() == [1, 2, 3, 1] * 3
    assert coefficients(fit)[:, 0, :3] == pytest.approx(known, abs=0.1)  # Four standard errors.
    assert [period.moments.mean[0] for period in fit.seasons] == pytest.approx(means, abs=0.6)
    residual = [period.moments.deviation[0] * np.sqrt(1 - period.regression.explained[0]) for period in fit.seasons]
    assert residual == pytest.approx([5] * 12, rel=0.06)


def test_only_additive_noise_admits_negative_coefficients():
    case = recorded(100 + autoregression(800, [[0.8, -0.4]] * 12))
    assert coefficients(case.fit(noise="additive"))[:, 0, :2].mean(axis=0) == pytest.approx([0.8, -0.4], abs=0.03)
    # Without its second lag, the process has the lag-one correlation 0.8 / (1 + 0.4).
    assert coefficients(case.fit())[:, 0, :2].mean(axis=0) == pytest.approx([0.8 / 1.4, 0], abs=0.03)


def test_a_first_order_process_seldom_gets_more_lags():
    flows = 100 + autoregression(80, [[0.6]] * 12, stations=20)
    assert (orders(coefficients(recorded(flows).fit())) == 1).mean() > 0.97


def test_max_order_zero_makes_the_stages_independent():
    assert recorded(skewed_flows(30)).model(max_order=0).past.shape == (3, 0)


def test_the_fit_agrees_with_psr():
    lines = shared("psr/tutorial-hydro/hinflw.dat").read_text().splitlines()[1:]
    flows = np.array([[float(line[7:14]), float(line[14:21])] for line in lines])
    rows = shared_rows("psr/tutorial-hydro/results/estima.csv")[1:]
    mean, deviation, _, correlation = np.array([row[3:7] for row in rows], dtype=float).reshape(2, 12, 4).T
    seasons = recorded(flows.reshape(6, 12, 2)).fit().seasons
    assert np.array([period.moments.mean for period in seasons]) == pytest.approx(mean, rel=1e-4)
    assert np.array([period.moments.deviation for period in seasons]) == pytest.approx(deviation, rel=1e-4)
    # PSR's correlations leave out the first year, but for the December before the second.
    for season, first in [(0, 0), *((season, 12) for season in range(1, 12))]:
        fit = recorded(flows[first:].reshape(-1, 12, 2)).fit(noise="additive")
        assert fit.seasons[season].regression.coefficient[:, 0] == pytest.approx(correlation[season], abs=2e-5)


def test_brazil_south_keeps_its_statistics_and_stays_positive():
    case = shared_river("brazil-south")
    figures = compare(case.fit().history, case.series(1000, stages=60, max_order=3)).figures()
    assert figures["means_within_5_percent"] >= 0.95
    assert figures["deviations_within_20_percent"] >= 0.95
    assert figures["new_negative_flows"] == 0
    assert figures["lag_one_mean_absolute_error"] < 0.03
    assert figures["cross_correlation_mean_absolute_error"] < 0.05


@pytest.mark.parametrize("noise", NOISES)
def test_series_keep_the_moments_of_the_history(noise):
    flows = skewed_flows(60)
    june, july = recorded(flows).series(6000, noise=noise, max_order=1)[:, 5:7].transpose(1, 0, 2)
    assert july.mean(axis=0) == pytest.approx(flows[:, 6].mean(axis=0), rel=0.04)
    assert july.std(axis=0) == pytest.approx(flows[:, 6].std(axis=0, ddof=1), rel=0.07)
    assert np.corrcoef(july.T) == pytest.approx(np.corrcoef(flows[:, 6].T), abs=0.05)
    assert np.corrcoef(june[:, 0], july[:, 0]) == pytest.approx(np.corrcoef(flows[:, 5:7, 0].T), abs=0.05)


def test_the_peak_variance_exposes_an_explosive_fit():
    def chain(*coefficient):
        return [Regression(np.array([coefficient]), np.array([0.64]), np.array([False]))] * 200

    assert peak_variance(chain(0.8, 0.0)) == pytest.approx([1.0])  # 0.36 / (1 - 0.8²).
    assert peak_variance(chain(0.8, 0.3)) > 1.5  # The coefficients add up to more than 1.


def test_an_explosive_fit_loses_lags_until_it_is_stable():
    scores = np.random.default_rng(0).normal(size=(60, 12, 1))
    # March is on record only in years when February nearly repeats January, and magnifies their difference.
    scores[:30, 1] = scores[:30, 0] + 0.1 * scores[:30, 2]
    scores[30:, 2] = np.nan
    case = recorded(100 + scores)
    assert any("explosive" in note for note in case.model(noise="additive").notes)
    assert case.series(500, noise="additive")[:, 2].std() == pytest.approx(np.nanstd(scores[:, 2]), rel=0.15)


def awkward_flows(random, years, per_year):
    flows = skewed_flows(years, 8, per_year, seed=int(random.integers(1000)))
    flows[:, :, 0] = 0
    flows[:, :, 1] -= 90
    flows[:, :, 2] *= random.random((years, per_year)) < 0.1
    flows[:, : per_year // 2, 3] = -0.1
    flows[:, :, 4] = flows[:, :, 5]
    flows[: years // 2, :, 6] = np.nan
    flows[1:, :, 7] = np.where(random.random((years - 1, per_year)) < 0.3, np.nan, flows[1:, :, 7])
    return flows


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("years", "per_year"), [(2, 12), (3, 52), (5, 12), (11, 12), (25, 52), (70, 12)])
@pytest.mark.parametrize("noise", NOISES)
def test_awkward_histories_give_sound_models(years, per_year, noise):
    random = np.random.default_rng(years)
    flows = awkward_flows(random, years, per_year)
    model = recorded(flows).model(per_year + 3, openings=int(random.integers(2, 9)), noise=noise)
    series = synthetic_series(model, range(50), seed=0)
    assert np.isfinite(series).all()
    assert all(np.isfinite(stage.opening).all() and (stage.gain >= 0).all() for stage in model.stages)
    assert np.all(series[:, :, 0] == 0)
    assert np.all(series[:, 0, 3] == -0.1)
    if noise == "multiplicative":
        floor = np.minimum(np.nanmin(flows, axis=0), 0)
        assert np.all(series[:, :per_year] >= floor - 1e-9)
        assert np.all(series[:, :, [2, 4, 5, 6, 7]] >= 0)
        assert all((stage.coefficient >= 0).all() for stage in model.stages)


def test_each_oddity_gets_its_note():
    notes = "\n".join(recorded(awkward_flows(np.random.default_rng(0), 30, 12)).model().notes).replace("'", "")
    for phrase in ["missing at H", "ends early at G", "under 20 years at G", "flow is the same every year at A:"]:
        assert phrase in notes
    assert "In some seasons the flow is the same every year at D" in notes
    assert "negative flows at B, D" in notes
    assert recorded(skewed_flows(30)).model().notes == ()


def test_more_stations_than_years_and_copies_stay_correlated():
    flows = skewed_flows(6, stations=20)
    flows[:, :, 1] = 2 * flows[:, :, 0]
    case = recorded(flows)
    assert any("singular" in note for note in case.model().notes)
    series = case.series(100)
    assert series[:, :, 1] == pytest.approx(2 * series[:, :, 0], rel=1e-6)


def test_a_very_short_record_pools_its_lag_one_correlation():
    fit = recorded(100 + autoregression(3, [[0.9]] * 12)).fit(noise="additive")
    first = np.array([period.regression.coefficient[0, 0] for period in fit.seasons])
    assert first == pytest.approx([first[0]] * 12)
    assert 0.5 < first[0] < 1


def test_a_missing_value_code_is_pointed_out():
    flows = skewed_flows(30)
    flows[3, 3, 1] = -99
    assert "The history of 'B' holds -99" in recorded(flows).model().notes[0]


def test_the_initial_lags_can_come_from_another_year():
    flows = skewed_flows(30, stations=1)
    model = river(inflow_history=dated(flows, "A", 1950)).model(max_order=1, initial_year=1960)
    assert model.past[0, 0] == pytest.approx(flows[9, 11])  # December 1959.


def test_a_history_that_ends_long_before_the_study_starts_it_from_the_means():
    flows = skewed_flows(30, stations=1)
    model = river(inflow_history=dated(flows, "A", 1950)).model(max_order=1)
    assert model.past[0, 0] == pytest.approx(flows[:, 11].mean())
    assert "seasonal mean" in model.notes[-1]


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        (np.ones((12, 1)), 'too short a history to fit. Add years, or set inflow.model = "historical"'),
        (np.tile([np.nan, *[1] * 11], 3), "column period: no year has a flow for season 1"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused(flows, message):
    (fault,) = river(inflow_history=dated(flows, "A", 2000)).faults()
    assert message in fault


def test_a_station_with_an_empty_season_is_named():
    flows = skewed_flows(5)
    flows[:, 2, 1] = np.nan
    assert "column B: no year has a flow for season 3" in recorded(flows).faults()[0]

import numpy as np
import pytest

from tests.inflow.records import dated, recorded, shared_river, shared_rows, skewed_flows


def conditioned(flows, index, forecast):
    history = dated(index, ["index"], 2030 - len(index))
    return recorded(flows, climate_history=history, climate_forecast=forecast)


@pytest.mark.parametrize("noise", ["multiplicative", "additive"])
def test_a_factor_of_zero_changes_no_bit(noise):
    flows, index = skewed_flows(40), np.random.default_rng(0).normal(size=(25, 12))
    forecast = dated(np.linspace(2, 0, 9), ["index"], 2030)
    plain = recorded(flows).model(18, noise=noise)
    model = conditioned(flows, index, forecast).model(18, noise=noise, climate_factor=0.0)
    for stage, (one, other) in enumerate(zip(plain.stages, model.stages, strict=True)):
        assert all(np.array_equal(getattr(one, name), getattr(other, name)) for name in vars(one))
        assert np.array_equal(plain.fresh(stage, range(3), 0), model.fresh(stage, range(3), 0))
    assert model.notes == plain.notes


def test_means_and_coefficients_are_weighted():
    flows, index = skewed_flows(60, stations=1), np.random.default_rng(0).normal(size=(60, 12))
    fit = conditioned(flows, index, "period,index 2030-03,1.5").fit(max_order=1, climate_factor=0.7, noise="additive")
    weights = np.exp(-0.7 * np.abs(index[:, 2] - 1.5))
    covariance = np.cov(flows[:, 1:3, 0].T, aweights=weights)
    march = fit.stages[2]
    assert march.moments.mean == pytest.approx([weights @ flows[:, 2, 0] / weights.sum()])
    assert march.moments.deviation == pytest.approx([np.sqrt(covariance[1, 1])])
    assert march.regression.coefficient[0, 0] == pytest.approx(covariance[0, 1] / np.sqrt(np.diag(covariance).prod()))
    assert fit.stages[5] is fit.seasons[5]


def test_a_sharp_factor_still_gives_a_model_and_warns():
    flows, index = skewed_flows(30), np.random.default_rng(0).normal(size=(30, 12))
    model = conditioned(flows, index, "index 3").model(climate_factor=100.0)
    assert all(np.isfinite(stage.opening).all() for stage in model.stages)
    assert any("Lower inflow.climate_factor" in note for note in model.notes)


def test_el_nino_wets_the_south_of_brazil_and_la_nina_dries_it():
    index = dated([float(row[3]) for row in shared_rows("climate/oni.csv")[1:]], ["index"], 1950)

    def november(forecast):
        case = shared_river("brazil-south", climate_history=index, climate_forecast=f"period,index ,{forecast}")
        return case.series(400)[:, 10].sum(axis=1).mean()

    neutral = shared_river("brazil-south").fit().seasons[10].moments.mean.sum()
    assert november(-1.5) < 0.9 * neutral
    assert november(1.5) > 1.1 * neutral


def test_a_forecast_needs_an_index_and_says_when_it_has_no_effect():
    case = recorded(skewed_flows(30), climate_forecast="period,index 2030-02,1")
    assert "climate_history.csv: climate_forecast.csv needs the index of season 2" in case.faults()[0]
    assert "none of its periods is in the study" in case.model(1).notes[0]
    assert "has no effect" in case.model(model="historical").notes[0]

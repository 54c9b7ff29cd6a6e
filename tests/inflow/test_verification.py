import numpy as np
import pytest

from hpc_sddp.inflow.comparison import compare, droughts
from hpc_sddp.inflow.verification import portmanteau_p, verify
from tests.inflow.records import autoregression, recorded, skewed_flows


def failures(p_values):
    return (p_values < 0.05).mean()


def test_the_right_model_fails_about_one_test_in_twenty():
    tests = verify(recorded(200 + autoregression(200, [[0.6]] * 12, stations=20)).fit())
    assert 0.01 < failures(portmanteau_p(tests.portmanteau, tests.freedom)) < 0.12
    assert 0.01 < failures(tests.skewness_p) < 0.1
    assert tests.outliers.mean() == pytest.approx(0.01, abs=0.003)


def test_too_few_lags_fail_the_portmanteau_test():
    tests = verify(recorded(200 + autoregression(200, [[0.2, 0.6]] * 12, stations=3)).fit(max_order=1))
    assert failures(portmanteau_p(tests.portmanteau, tests.freedom)) > 0.9


def test_noise_skewed_the_wrong_way_fails_the_skewness_test():
    flows = 100 - np.random.default_rng(0).exponential(5, size=(100, 12, 2))
    assert failures(verify(recorded(flows).fit(noise="additive")).skewness_p) > 0.9


def test_a_slipped_decimal_point_is_the_worst_outlier():
    flows = skewed_flows(50)
    flows[20, 7, 1] /= 10
    tests = verify(recorded(flows).fit())
    assert np.unravel_index(np.nanargmin(tests.scores), flows.shape) == (20, 7, 1)
    assert tests.outliers[20, 7, 1]


def test_the_portmanteau_probability_matches_the_tables():
    assert portmanteau_p(np.array([19.675]), np.array([11.0])) == pytest.approx([0.05], abs=1e-4)


def test_droughts_are_runs_below_the_usual_flow():
    flows = np.array([[9, 9, 9, 10, 2, 4, 12], [9, 9, np.nan, 9, 9, 9, 9]])[:, :, None]
    longest, deepest, volume = droughts(flows, np.full((7, 1), 10.0), np.full(7, 2.0))
    assert (longest[0, 0], deepest[0, 0], volume[0, 0]) == (3, (8 + 6) * 2, 55 * 2)
    assert np.isnan([longest[1], deepest[1], volume[1]]).all()


def test_a_comparison_measures_a_known_distortion():
    flows = skewed_flows(400)
    history = recorded(flows).fit(max_order=0).history
    distorted = flows * [1, 1.1, -1]
    comparison = compare(history, distorted)
    assert comparison.relative_error("mean") == pytest.approx(np.tile([0, 0.1, -2], (12, 1)))
    figures = comparison.figures()
    assert figures["means_within_5_percent"] == pytest.approx(1 / 3)
    assert figures["deviations_within_20_percent"] == 1
    assert figures["new_negative_flows"] == 400 * 12
    assert figures["lag_one_mean_absolute_error"] == pytest.approx(0, abs=1e-12)
    flipped = np.array([np.corrcoef(flows[:, season].T)[2, :2] for season in range(12)])
    assert figures["cross_correlation_mean_absolute_error"] == pytest.approx(2 * flipped.sum() / 36)

import numpy as np
import pytest

from hpc_sddp.sddp.policy import Iteration
from hpc_sddp.sddp.settings import PolicySettings, RiskSettings
from hpc_sddp.sddp.stopping import Estimate, stop_reason


def reason(bounds, costs, **settings):
    history = [Iteration(bound, np.array(costs, float), 0) for bound in bounds]
    return stop_reason(history, PolicySettings(stall_iterations=2, **settings), RiskSettings())


def test_the_margin_is_that_of_the_sample_mean():
    assert Estimate.of(np.array([1.0, 3, 5, 7])) == pytest.approx((4, 1.96 * np.sqrt(20 / 3) / 2))


def test_a_wide_interval_does_not_stop_a_rising_bound():
    assert reason([80, 90, 100], [0, 200]) is None


def test_a_flat_bound_does_not_stop_below_the_interval():
    assert reason([100, 100, 100], [119, 121]) is None


def test_a_small_gain_still_counts_where_the_cost_hardly_varies():
    bounds = [99.9, 100, 100]
    assert reason(bounds, [70, 130]) == "converged"  # 0.1 is under 0.005 × 30.
    assert reason(bounds, [90, 110]) is None


def test_both_tests_together_stop():
    assert reason([50, 100, 100, 100], [90, 120]) == "converged"


def test_the_limit_says_whether_it_was_asked_for():
    assert reason([80, 90, 100], [0, 200], max_iterations=3) == "max_iterations"
    assert reason([100] * 3, [100], max_iterations=4, stop="iterations") is None
    assert reason([100] * 4, [100], max_iterations=4, stop="iterations") == "iterations"

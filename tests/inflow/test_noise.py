"""Openings and fresh draws."""

import pickle

import numpy as np
import pytest

from hpc_sddp.inflow.noise import Noise, load_matrix
from hpc_sddp.inflow.openings import matched_factors
from tests.inflow.records import recorded, skewed_flows


def noise_of(variance, correlation):
    """With the same correlation between the logarithms of every two factors. Also gives the factors' correlation."""
    count, spread = len(variance), np.sqrt(np.log1p(variance))
    normal = np.where(np.eye(count), 1.0, correlation)
    noise = Noise(True, np.zeros(count), np.ones(count), np.array(variance), load_matrix(normal))
    return noise, np.expm1(normal * np.outer(spread, spread)) / np.sqrt(np.outer(variance, variance))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("stations", "error"), [(5, 0.02), (15, 0.02), (120, 0.1)])
def test_twenty_openings_keep_the_moments(stations, error, seed):
    random = np.random.default_rng(seed)
    noise, correlation = noise_of(random.uniform(0.02, 0.8, stations), 0.6)
    factors = matched_factors(noise, 20, random)
    assert (np.log(factors) / noise.spread + noise.spread / 2).min() > -5  # No drought that the noise lacks.
    assert factors.mean(axis=0) == pytest.approx(1, rel=1e-12)
    assert factors.var(axis=0) == pytest.approx(noise.variance, rel=1e-9)
    assert np.abs(np.corrcoef(factors.T) - correlation).mean() < error
    deviation = np.sqrt(noise.variance)
    assert factors.sum(axis=1).var() == pytest.approx(deviation @ correlation @ deviation, rel=0.12)


def test_two_openings_lie_one_deviation_from_the_mean():
    factors = matched_factors(noise_of([0.25], 0)[0], 2, np.random.default_rng(0))
    assert sorted(factors.ravel()) == pytest.approx([0.5, 1.5])


def test_a_variance_beyond_the_reach_of_positive_openings_is_capped():
    factors = matched_factors(noise_of([50.0, 0.1], 0.2)[0], 6, np.random.default_rng(0))
    assert factors.mean(axis=0) == pytest.approx([1, 1])
    assert factors.var(axis=0) == pytest.approx([0.8 * 5, 0.1])


@pytest.mark.parametrize("noise", ["multiplicative", "additive"])
def test_the_openings_average_to_the_regression(noise):
    flows = skewed_flows(40, stations=1)
    model = recorded(flows).model(noise=noise, max_order=1)
    stage = model.stages[0]
    slope = np.corrcoef(flows[:-1, 11, 0], flows[1:, 0, 0])[0, 1] * flows[:, 0].std() / flows[:, 11].std()
    expected = flows[:, 0].mean() + slope * (flows[-1, 11, 0] - flows[:, 11].mean())
    assert stage.probability @ (stage.opening + stage.gain * stage.coefficient[0, 0] * model.past[0, 0]) == (
        pytest.approx([expected])
    )


def test_a_stage_with_nothing_uncertain_has_one_opening():
    flows = skewed_flows(10)
    flows[:, 4] = [0.1, 0, -3]
    stages = recorded(flows).model().stages
    assert stages[4].opening.tolist() == [[0.1, 0, -3]]
    assert len(stages[5].opening) == 20


def test_a_longer_study_keeps_the_openings_of_a_shorter_one_and_a_seed_changes_them():
    case = recorded(skewed_flows(30))
    assert np.array_equal(case.model(3).stages[2].gain, case.model(30, extra=12).stages[2].gain)
    assert not np.allclose(case.model(3).stages[2].gain, case.model(3, seed=2).stages[2].gain)


def test_fresh_draws_have_the_same_bits_in_any_batch_and_after_pickling():
    model = recorded(skewed_flows(30, stations=23)).model(2, extra=12)
    copy = pickle.loads(pickle.dumps(model))
    whole = np.hstack(model.fresh(13, range(100), seed=5))
    for batch in (range(1), range(31, 34), range(7, 100, 9), range(99, 100), range(0)):
        assert np.array_equal(np.hstack(copy.fresh(13, batch, seed=5)), whole[list(batch)])
    assert len(np.unique(whole[:, 0])) == 100
    assert not np.allclose(np.hstack(model.fresh(1, range(100), seed=5)), whole)


def test_loadings_reproduce_a_singular_correlation_and_repair_an_impossible_one():
    singular = np.corrcoef(np.random.default_rng(0).normal(size=(9, 4)))
    assert load_matrix(singular) @ load_matrix(singular).T == pytest.approx(singular, abs=1e-9)
    # Three variables cannot all have a correlation below -1/2.
    repaired = load_matrix(np.where(np.eye(3), 1.0, -0.9))
    assert repaired @ repaired.T == pytest.approx(np.where(np.eye(3), 1.0, -0.5))

"""A few equally likely openings that keep the noise's means and variances, and as much as can be of its correlations.

Every opening is a positive factor, so that matching the moments cannot make a flow negative.
"""

from functools import lru_cache

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.inflow.moments import ratio
from hpc_sddp.inflow.noise import Noise

ROUNDS = 12
MOST_VARIANCE = 0.8  # Of `count - 1`, which positive factors of mean 1 reach only when all but one are 0.


def matched_factors(noise: Noise, count: int, random: np.random.Generator) -> Floats:
    """Factors by opening and station. With nothing uncertain there is one opening."""
    varying = noise.variance > 1e-14
    if count == 1 or not varying.any():
        return np.ones((1, len(varying)))
    variance = np.minimum(noise.variance[varying], MOST_VARIANCE * (count - 1))
    loadings = _leading_loadings(noise, count - 1)
    scores = _nearest_with(loadings, _standardised(random.standard_normal((count, len(variance)))))
    spread = np.sqrt(np.log1p(variance))
    for _ in range(ROUNDS):
        # Exponentiating bends the correlations, so move the scores towards where the factors should be.
        factors, spread = _stretch(scores, spread, variance, steps=1)
        achieved = _standardised(factors)
        slope = ratio(spread * factors, factors.std(axis=0))
        scores = _standardised(scores + (_nearest_with(loadings, achieved) - achieved) / np.maximum(slope, 1.0))
    matched = np.ones((count, len(varying)))
    matched[:, varying], _ = _stretch(scores, spread, variance, steps=40)
    return matched


@lru_cache(maxsize=52)
def _leading_loadings(noise: Noise, rank: int) -> Floats:
    """Loadings of the varying stations' factors on at most `rank` components, all that the openings can span."""
    varying = noise.variance > 1e-14
    loadings, spread = noise.loadings[varying], noise.spread[varying]
    deviation = np.sqrt(noise.variance[varying])
    correlation = np.expm1(loadings @ loadings.T * np.outer(spread, spread)) / np.outer(deviation, deviation)
    values, vectors = np.linalg.eigh(correlation)
    kept = min(rank, int((values > 1e-9).sum()))
    # Sharing out the dropped variance evenly, not in proportion, keeps the rivers from moving together too much.
    leading = vectors[:, -kept:] * np.sqrt(values[-kept:] + values[:-kept].sum().clip(0) / kept)
    return ratio(leading, np.linalg.norm(leading, axis=1, keepdims=True))


def _nearest_with(loadings: Floats, scores: Floats) -> Floats:
    """The points nearest to `scores` whose correlation is exactly that of the loadings: a Procrustes rotation."""
    left, _, right = np.linalg.svd(scores @ loadings, full_matrices=False)
    nearest = np.sqrt(len(scores)) * (left @ right) @ loadings.T
    return np.where(loadings.any(axis=1), nearest, scores)


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    return ratio(centred, np.sqrt((centred**2).mean(axis=0)))


def _stretch(scores: Floats, spread: Floats, variance: Floats, steps: int) -> tuple[Floats, Floats]:
    """Factors `exp(spread × score)` of mean 1, with Newton steps on the spread towards the wanted variance."""
    below_top = scores - scores.max(axis=0)
    for step in range(steps + 1):
        factors = np.exp(spread * below_top)
        factors /= factors.mean(axis=0)
        square = (factors**2).mean(axis=0)
        miss = np.log(square) - np.log1p(variance)
        if step == steps or np.abs(miss).max() < 1e-13:
            break
        slope = 2 * ((factors**2 * scores).mean(axis=0) / square - (factors * scores).mean(axis=0))
        spread = np.clip(spread - ratio(miss, slope), spread / 2, np.minimum(spread * 2, 50.0))
    return factors, spread

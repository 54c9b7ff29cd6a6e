"""A few equally likely openings that keep the noise's means and variances, and as much as can be of its correlations.

Every opening is a positive factor, so that matching the moments cannot make a flow negative.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.inflow.moments import ratio
from hpc_sddp.inflow.noise import Noise, refined

ROUNDS = 12
NEGLIGIBLE = 1e-14
MOST_SPREAD = 50.0  # Beyond it, the driest factor would underflow.
MOST_VARIANCE = 0.8  # Of `count - 1`, which positive factors of mean 1 reach only when all but one are 0.


def matched_factors(noise: Noise, count: int, random: np.random.Generator) -> Floats:
    """Factors by opening and station. With nothing uncertain there is one opening."""
    varying = noise.variance > NEGLIGIBLE
    if count == 1 or not varying.any():
        return np.ones((1, len(varying)))
    variance = np.minimum(noise.variance[varying], MOST_VARIANCE * (count - 1))
    loadings = _squeezed(_components(noise), count - 1, random)
    scores = _nearest_with(loadings, _standardised(random.standard_normal((count, len(variance)))))
    spread = np.sqrt(np.log1p(variance))
    quantiles = _standardised(np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)]))
    for _ in range(ROUNDS):
        # Matching correlations alone would lose the skew, and invent droughts far below the lognormal's. So each round
        # starts from evenly spaced quantiles, and moves them towards where the correlations want the factors.
        ranked = quantiles[scores.argsort(axis=0).argsort(axis=0)]
        factors, spread = _stretch(ranked, spread, variance, steps=1)
        achieved, slope = _standardised(factors), ratio(spread * factors, factors.std(axis=0))
        scores = ranked + (_nearest_with(loadings, achieved) - achieved) / np.maximum(slope, 1.0)
    matched = np.ones((count, len(varying)))
    # A rare flood needs one score well above the others, which the last move may have closed up.
    matched[:, varying], _ = _stretch(np.where(variance < count / 5, scores, ranked), spread, variance, steps=60)
    return matched


@lru_cache(maxsize=52)
def _components(noise: Noise) -> Floats:
    """Loadings of the varying stations' factors on their principal components, the largest first."""
    varying = noise.variance > NEGLIGIBLE
    loadings, spread = noise.loadings[varying], noise.spread[varying]
    deviation = np.sqrt(noise.variance[varying])
    correlation = np.expm1(loadings @ loadings.T * np.outer(spread, spread)) / np.outer(deviation, deviation)
    values, vectors = np.linalg.eigh(correlation)
    return (vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9]))[:, ::-1]


def _squeezed(components: Floats, rank: int, random: np.random.Generator) -> Floats:
    """Loadings on at most `rank` sources, which is all that the openings can span.

    The leading components stay whole and the others are mixed at random into the sources left. Dropping them instead
    would make the rivers move together too much.
    """
    if components.shape[1] <= rank:
        return components
    values = (components**2).sum(axis=0)
    mixed_variance = values[::-1].cumsum()[::-1][:rank]
    whole = int(np.argmin(mixed_variance**2 / (rank - np.arange(rank))))  # The least squared error to be expected.
    rest = components[:, whole:]
    directions, _, turn = np.linalg.svd(
        rest.T @ random.standard_normal((len(rest), rank - whole)) / np.sqrt(values[whole:, None]), full_matrices=False
    )
    mixed = rest @ directions @ turn
    mixed *= ratio(np.linalg.norm(rest, axis=1), np.linalg.norm(mixed, axis=1))[:, None]
    return refined(np.hstack([components[:, :whole], mixed]), components @ components.T, values[0])


def _nearest_with(loadings: Floats, scores: Floats) -> Floats:
    """The points nearest to `scores` whose correlation is exactly that of the loadings: a Procrustes rotation."""
    left, _, right = np.linalg.svd(scores @ loadings, full_matrices=False)
    return np.sqrt(len(scores)) * (left @ right) @ loadings.T


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    return ratio(centred, np.sqrt((centred**2).mean(axis=0)))


def _stretch(scores: Floats, spread: Floats, variance: Floats, steps: int) -> tuple[Floats, Floats]:
    """Factors `exp(spread × score)` of mean 1. Bracketed Newton steps on the spread approach the variance."""
    below_top = scores - scores.max(axis=0)
    low, high = np.zeros_like(spread), np.full_like(spread, MOST_SPREAD)
    for step in range(steps + 1):
        factors = np.exp(spread * below_top)
        factors /= factors.mean(axis=0)
        square = (factors**2).mean(axis=0)
        miss = np.log(square) - np.log1p(variance)
        if step == steps or np.abs(miss).max() < 1e-13:
            break
        slope = 2 * ((factors**2 * scores).mean(axis=0) / square - (factors * scores).mean(axis=0))
        low, high = np.where(miss < 0, spread, low), np.where(miss > 0, spread, high)
        newton = np.clip(spread - ratio(miss, slope), spread / 2, spread * 2)
        spread = np.where((newton == spread) | ((low < newton) & (newton < high)), newton, (low + high) / 2)
    return factors, spread

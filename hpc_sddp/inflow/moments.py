"""Weighted statistics of records with gaps. A missing value is NaN, and weighs nothing."""

from dataclasses import dataclass

import numpy as np

from hpc_sddp.common.arrays import Array, Floats

FEWEST_SHARED = 3  # Two points are always perfectly correlated.


def ratio(above: Array, below: Array) -> Floats:
    """A quotient that is 0 where the divisor is not positive."""
    return np.where(below > 0, above, 0.0) / np.where(below > 0, below, 1.0)


def effective_count(weights: Floats, axis: int) -> Floats:
    """How many equally weighted values would be as informative."""
    return ratio(weights.sum(axis) ** 2, (weights**2).sum(axis))


@dataclass(frozen=True)
class Moments:
    """Of one season, by station."""

    count: Floats
    mean: Floats
    deviation: Floats  # With equal weights, the sample deviation. Exactly 0 for a constant.
    floor: Floats  # The lowest value when that is negative, else 0.

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Moments":
        """From values by year and station, and weights by year."""
        weight, filled = weights[:, None] * np.isfinite(values), np.nan_to_num(values)
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        count, total = effective_count(weight, axis=0), weight.sum(axis=0)
        mean = np.where(lowest == highest, lowest, ratio((weight * filled).sum(axis=0), total))
        variance = ratio((weight * (filled - mean) ** 2).sum(axis=0) * count, total * (count - 1))
        return cls(count, mean, np.sqrt(variance), np.fmin(lowest, 0.0))


def cross_correlation(values: Floats, weights: Floats) -> Floats:
    """Between the columns, each pair over the rows that both have. 0 where that says nothing; 1 on the diagonal."""
    present = np.isfinite(values).astype(float)
    moments = Moments.of(values, weights)
    scores = np.nan_to_num(ratio(values - moments.mean, moments.deviation))
    weighted = weights[:, None] * present
    total = weighted.T @ present
    mean = ratio((weighted * scores).T @ present, total)
    variance = ratio((weighted * scores**2).T @ present, total) - mean**2
    variance = np.where((variance > 1e-10) & (present.T @ present >= FEWEST_SHARED), variance, 0.0)
    covariance = ratio((weighted * scores).T @ scores, total) - mean * mean.T
    correlation = ratio(covariance, np.sqrt(variance * variance.T))
    np.fill_diagonal(correlation, 1.0)
    return correlation.clip(-1, 1)


def lag_correlation(lagged: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """From values by station, year and lag: correlations by station, lag and lag, and the years with every lag.

    A lag that never varies has a row and a column of zeros.
    """
    weight, filled = weights * np.isfinite(lagged).all(axis=2), np.nan_to_num(lagged)
    share = ratio(weight, weight.sum(axis=1, keepdims=True))[:, :, None]
    mean = (share * filled).sum(axis=1, keepdims=True)
    covariance = (share * (filled - mean)).transpose(0, 2, 1) @ (filled - mean)
    deviation = np.sqrt(np.einsum("sll->sl", covariance))
    deviation = np.where(deviation > 1e-10 * np.abs(mean[:, 0]), deviation, 0.0)
    return ratio(covariance, deviation[:, :, None] * deviation[:, None, :]), effective_count(weight, axis=1)

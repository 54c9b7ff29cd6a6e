"""Test a fit on its transformed noise, which should be independent and normal."""

from dataclasses import dataclass

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats
from hpc_sddp.inflow.calibration import multiplicative_noise
from hpc_sddp.inflow.fit import Fit, PeriodFit
from hpc_sddp.inflow.moments import Moments, ratio
from hpc_sddp.inflow.regression import orders

SIGNIFICANCE = 0.05
OUTLIER_SCORE = 2.576  # 99% of a standard normal lies within it.
FEWEST_YEARS = 8
MOST_LAGS = 12


@dataclass(frozen=True)
class Verification:
    """By season and station, unless said otherwise. NaN where there is too little to test."""

    scores: Floats  # The transformed noise, by year, season and station.
    portmanteau: Floats
    freedom: Floats
    skewness: Floats

    @property
    def years(self) -> Floats:
        return np.isfinite(self.scores).sum(axis=0)

    @property
    def outliers(self) -> Flags:
        """By year, season and station."""
        return np.abs(self.scores) > OUTLIER_SCORE

    @property
    def skewness_p(self) -> Floats:
        from scipy.special import ndtr

        return 2 * ndtr(-np.abs(self.skewness) * np.sqrt(self.years / 6))


def portmanteau_p(statistic: Floats, freedom: Floats) -> Floats:
    from scipy.special import chdtrc

    return chdtrc(np.where(freedom > 0, freedom, np.nan), statistic)


def verify(fit: Fit) -> Verification:
    """Test the model of each season, as it is with no climate forecast."""
    scores = np.stack([_transformed_noise(fit, period) for period in fit.seasons], axis=1)
    years = np.isfinite(scores).sum(axis=0)
    lags = np.minimum(years // 4, MOST_LAGS)
    freedom = lags - np.array([orders(period.coefficient) for period in fit.seasons])
    statistic = _weighted_squares(scores, lags) + ratio(lags * (lags + 1), 2 * years)
    testable = years >= FEWEST_YEARS
    return Verification(
        scores,
        np.where(testable & (freedom > 0), statistic, np.nan),
        np.where(testable & (freedom > 0), freedom, np.nan),
        np.where(testable, ratio(np.nansum(scores**3, axis=0), years), np.nan),
    )


def _transformed_noise(fit: Fit, period: PeriodFit) -> Floats:
    """Normal scores of mean 0 and variance 1, by year and station. A flow at its floor has no logarithm, and is NaN."""
    flows, expected = (np.where(each > period.moments.floor, each, np.nan) for each in period.recorded(fit.history))
    headroom = expected - period.moments.floor
    if fit.multiplicative:
        variance = multiplicative_noise(period, fit.history).variance
    else:
        variance = (1 - period.regression.explained) * (period.moments.deviation / headroom) ** 2
    spread = np.sqrt(np.log1p(np.where(variance > 0, variance, np.nan)))
    scores = np.log((flows - period.moments.floor) / headroom) / spread + spread / 2
    moments = Moments.of(scores, np.ones(len(scores)))
    deviation = moments.deviation * np.sqrt(ratio(moments.count - 1, moments.count))
    return (scores - moments.mean) / np.where(deviation > 0, deviation, np.nan)


def _weighted_squares(scores: Floats, lags: Floats) -> Floats:
    """The sum, over each season's lags, of the noise's squared autocorrelation times the pairs behind it."""
    series = scores.reshape(-1, scores.shape[2])
    total = np.zeros(scores.shape[1:])
    for lag in range(1, int(lags.max()) + 1):
        earlier = np.vstack([np.full((lag, series.shape[1]), np.nan), series[:-lag]])
        products = scores * earlier.reshape(scores.shape)
        total += (lag <= lags) * ratio(np.nansum(products, axis=0) ** 2, np.isfinite(products).sum(axis=0))
    return total

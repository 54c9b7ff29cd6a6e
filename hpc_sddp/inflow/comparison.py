"""Set synthetic series against the history: moments, correlations and droughts."""

from dataclasses import dataclass, replace

import numpy as np

from hpc_sddp.common.arrays import Array, Flags, Floats
from hpc_sddp.inflow.history import History
from hpc_sddp.inflow.moments import FEWEST_SHARED, Moments, cross_correlation, lag_correlation

MEAN_TOLERANCE = 0.05
DEVIATION_TOLERANCE = 0.2
TOTAL = -1  # In a profile, the sum of all stations comes after them.


@dataclass(frozen=True)
class Profile:
    """The statistics of one set of series, NaN where they say nothing. The last station is `TOTAL`."""

    mean: Floats  # By season and station, as are the next two.
    deviation: Floats
    lag_one: Floats
    cross: Floats  # By season and pair of stations, in the order of `np.triu_indices`; without the total.
    longest_drought: Floats  # In stages, by series and station.
    deepest_drought: Floats  # In hm³, by series and station.
    volume: Floats  # In hm³, by series and station, over the stages in which droughts are sought.


@dataclass(frozen=True)
class Comparison:
    recorded: Profile
    synthetic: Profile
    horizon: int  # The length of the series in which droughts are sought.
    new_negatives: int  # Negative synthetic flows at stations that never had one.

    def relative_error(self, statistic: str) -> Floats:
        """Of "mean" or "deviation", by season and station. NaN where the history's is 0 or unknown."""
        recorded, synthetic = getattr(self.recorded, statistic), getattr(self.synthetic, statistic)
        return ((synthetic - recorded) / np.where(recorded != 0, np.abs(recorded), np.nan))[:, :TOTAL]

    def figures(self) -> dict[str, float | None]:
        lag_one = (self.synthetic.lag_one - self.recorded.lag_one)[:, :TOTAL]
        cross = self.synthetic.cross - self.recorded.cross
        depth, recorded_depth = (_mean(side.deepest_drought[:, TOTAL]) for side in (self.synthetic, self.recorded))
        return {
            "means_within_5_percent": _share_within(self.relative_error("mean"), MEAN_TOLERANCE),
            "deviations_within_20_percent": _share_within(self.relative_error("deviation"), DEVIATION_TOLERANCE),
            "new_negative_flows": self.new_negatives,
            "lag_one_mean_absolute_error": _mean(np.abs(lag_one)),
            "lag_one_bias": _mean(lag_one),
            "cross_correlation_mean_absolute_error": _mean(np.abs(cross)),
            "cross_correlation_bias": _mean(cross),
            "drought_depth_ratio": depth / recorded_depth if depth is not None and recorded_depth else None,
        }


def with_total(flows: Floats) -> Floats:
    return np.concatenate([flows, flows.sum(axis=-1, keepdims=True)], axis=-1)


def compare(history: History, flows: Floats) -> Comparison:
    """Compare with flows by scenario, stage and station.

    Longer series hold longer droughts, so the history is cut into series as long as the study, one from each year.
    """
    calendar, (_, stages, stations) = history.calendar, flows.shape
    negatives = int((flows[:, :, ~(history.flows < 0).any(axis=(0, 1))] < 0).sum())
    history, flows = (
        replace(history, stations=(*history.stations, ""), flows=with_total(history.flows)),
        with_total(flows),
    )
    recorded = [history.with_lags(season, 1) for season in range(calendar.per_year)]
    before = np.concatenate([np.full_like(flows[:, :1], np.nan), flows[:, :-1]], axis=1)
    seasons = np.array([calendar.season(stage) for stage in range(stages)])
    synthetic = [
        np.stack([each[:, seasons == season].reshape(-1, stations + 1).T for each in (flows, before)], axis=2)
        for season in range(calendar.per_year)
    ]
    horizon = min(stages, max(len(history.flows) // 2, 1) * calendar.per_year)
    windows = history.at(history.periods[:, calendar.season(0), None] + np.arange(horizon))
    usual = np.array([_season(lagged)[0] for lagged in recorded])[seasons[:horizon]]
    hm3 = np.array([calendar.hours(stage) * 0.0036 for stage in range(horizon)])
    recorded_profile = _profile(recorded, droughts(windows, usual, hm3))
    synthetic_profile = _profile(synthetic, droughts(flows[:, :horizon], usual, hm3))
    return Comparison(recorded_profile, synthetic_profile, horizon, negatives)


def _profile(seasons: list[Floats], by_series: tuple[Floats, Floats, Floats]) -> Profile:
    mean, deviation, lag_one, cross = map(np.array, zip(*map(_season, seasons), strict=True))
    return Profile(mean, deviation, lag_one, cross, *by_series)


def droughts(flows: Floats, usual: Floats, hm3: Floats) -> tuple[Floats, Floats, Floats]:
    """Each series' longest run below the usual flow, the most water that one run lacks, and the series' volume.

    `flows` is by series, stage and station, and `hm3` is what 1 m³/s brings in each stage. A series with a gap is NaN.
    """
    length, depth, longest, deepest = np.zeros((4, len(flows), flows.shape[2]))
    for stage in range(flows.shape[1]):
        lack = usual[stage] - flows[:, stage]
        dry = lack > 1e-9 * np.abs(usual[stage])
        length, depth = np.where(dry, length + 1, 0), np.where(dry, depth + lack * hm3[stage], 0)
        longest, deepest = np.maximum(longest, length), np.maximum(deepest, depth)
    volume = np.einsum("nts,t->ns", flows, hm3)
    whole = np.isfinite(volume) & np.isfinite(usual).all(axis=0)
    return np.where(whole, longest, np.nan), np.where(whole, deepest, np.nan), volume


def _season(lagged: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The means, deviations, lag-one and cross correlations of flows by station, sample, and lag 0 or 1."""
    lagged = lagged if lagged.shape[1] else np.full((len(lagged), 1, 2), np.nan)
    values, weights = lagged[:, :, 0].T, np.ones(lagged.shape[1])
    moments = Moments.of(values, weights)
    correlation, pairs = lag_correlation(lagged, weights)
    varies = (correlation[:, 0, 0] > 0) & (correlation[:, 1, 1] > 0) & (pairs >= FEWEST_SHARED)
    first, second = np.triu_indices(len(lagged) - 1, 1)
    cross = cross_correlation(values, weights)[first, second]
    return (
        _known(moments.mean, moments.count > 0),
        _known(moments.deviation, moments.count > 1),
        _known(correlation[:, 0, 1], varies),
        _known(cross, cross != 0),
    )


def _known(values: Array, known: Flags) -> Floats:
    return np.where(known, values, np.nan)


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _share_within(errors: Floats, tolerance: float) -> float | None:
    return _mean(_known(np.abs(errors) <= tolerance, np.isfinite(errors)))

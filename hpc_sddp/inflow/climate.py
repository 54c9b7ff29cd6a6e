"""Weights for the years of the history, by how near their climate index was to the forecast."""

from dataclasses import dataclass

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.inflow.history import History
from hpc_sddp.inflow.tables import CLIMATE_FORECAST, CLIMATE_HISTORY
from hpc_sddp.tables.timeline import Timeline

LEAST_WEIGHT = 1e-6  # Of the nearest year's, so that a station which lacks that year still has a record.


@dataclass(frozen=True)
class Climate:
    factor: float
    index: Floats  # By year and season of the inflow history; NaN where unknown.
    outlook: dict[int, float]  # The index of each stage that is conditioned.

    @classmethod
    def read(cls, timeline: Timeline, history: History, factor: float, stages: int) -> "Climate":
        table = timeline.tables[CLIMATE_HISTORY.name]
        recorded = dict(zip(table["period"].tolist(), table["index"].tolist(), strict=True))
        index = np.array([[recorded.get(period, np.nan) for period in year] for year in history.periods.tolist()])
        forecasts = {stage: timeline.rows_at(CLIMATE_FORECAST.name, stage)["index"] for stage in range(stages)}
        outlook = {stage: float(value[0]) for stage, value in forecasts.items() if np.isfinite(value).any()}
        if 0 in outlook:
            # The initial lags are judged against the climate that they had, or a wet El Niño would count twice.
            per_year = timeline.calendar.per_year
            before = {stage: recorded.get(history.start + stage, np.nan) for stage in range(-per_year, 0)}
            outlook |= {stage: value for stage, value in before.items() if np.isfinite(value)}
        return cls(factor, index, outlook)

    def weights(self, season: int, forecast: float | None) -> Floats:
        """By year. A year whose index is unknown takes the mean weight of the others."""
        known = np.isfinite(self.index[:, season])
        if forecast is None or not known.any():
            return np.ones(len(known))
        distance = np.abs(self.index[:, season] - forecast)
        weights = np.maximum(np.exp(-self.factor * (distance - distance[known].min())), LEAST_WEIGHT)
        return np.where(known, weights, weights[known].mean())

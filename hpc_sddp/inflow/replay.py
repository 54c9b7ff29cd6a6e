"""The history cut into years that start in the study's first season, to be replayed one after another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.inflow.history import History


@dataclass(frozen=True)
class Replay:
    years: tuple[int, ...]  # In which each scenario starts.
    skipped: tuple[int, ...]  # Years of the record that have a gap.
    starts: Ints  # Each scenario's first row of `flows`.
    flows: Floats  # By year with no gap, stage of that year and station.

    def at(self, stage: int) -> Floats:
        """Flows by scenario and station. After the last year comes the first."""
        elapsed, offset = divmod(stage, self.flows.shape[1])
        return self.flows[(self.starts + elapsed) % len(self.flows), offset]


def plan_replay(history: History, stages: int, chosen: Sequence[int] = ()) -> Replay | None:
    """Those of the chosen years, or of all, that have no gap. None when there is none."""
    per_year = history.calendar.per_year
    recorded = history.periods[np.isfinite(history.flows).any(axis=2)]
    if not len(recorded):
        return None
    first, last = recorded.min(), recorded.max()
    starts = history.periods[:, history.calendar.season(0)]
    starts = starts[(starts >= first) & (starts <= last)]
    periods = starts[:, None] + np.arange(min(stages, per_year))
    whole_years = (last - first + 1) // per_year
    flows = history.at(np.where(periods > last, periods - whole_years * per_year, periods))
    complete = np.isfinite(flows).all(axis=(1, 2))
    usable = (starts[complete] // per_year).tolist()
    years = tuple(year for year in dict.fromkeys(chosen or usable) if year in usable)
    if not years:
        return None
    skipped = tuple((starts[~complete] // per_year).tolist())
    return Replay(years, skipped, np.array([usable.index(year) for year in years]), flows[complete])

"""The recorded inflows as one array, and the initial lags that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpc_sddp.common.arrays import Array, Flags, Floats
from hpc_sddp.tables.periods import Calendar
from hpc_sddp.tables.table import Table
from hpc_sddp.tables.text import fold, quoted


def station_columns(table: Table, stations: Sequence[str]) -> Floats:
    """A wide table by row and station. A station with no column is NaN."""
    columns = {fold(name): column for column, name in enumerate(table.wide_names)}
    values = np.full((len(table), len(stations)), np.nan)
    for position, station in enumerate(stations):
        if len(table) and fold(station) in columns:
            values[:, position] = table.wide[:, columns[fold(station)]]
    return values


def listing(names: Sequence[object] | Array, most: int = 6) -> str:
    shown = ", ".join(map(str, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


@dataclass(frozen=True)
class History:
    calendar: Calendar  # Of the study.
    stations: tuple[str, ...]
    first_year: int
    flows: Floats  # By year, season and station; NaN where missing.
    initial_year: int | None = None  # Stands in for the study's first year when the initial lags are read.

    @classmethod
    def read(
        cls, table: Table, calendar: Calendar, stations: Sequence[str], initial_year: int | None = None
    ) -> "History":
        year, season = np.divmod(table["period"], calendar.per_year)
        first, last = (int(year.min()), int(year.max())) if len(table) else (0, -1)
        flows = np.full((last - first + 1, calendar.per_year, len(stations)), np.nan)
        flows[year - first, season] = station_columns(table, stations)
        return cls(calendar, tuple(stations), first, flows, initial_year)

    @property
    def start(self) -> int:
        """The period that follows the initial lags."""
        return (self.initial_year or self.calendar.year(0)) * self.calendar.per_year + self.calendar.season(0)

    @property
    def periods(self) -> Array:
        """By year and season."""
        years, per_year, _ = self.flows.shape
        return self.first_year * per_year + np.arange(years * per_year).reshape(years, per_year)

    @property
    def counts(self) -> Array:
        """How many values there are, by season and station."""
        return np.isfinite(self.flows).sum(axis=0)

    def at(self, periods: Array) -> Floats:
        """Flows with a last axis by station; NaN outside the record."""
        year, season = np.divmod(periods, self.calendar.per_year)
        inside = (year >= self.first_year) & (year < self.first_year + len(self.flows))
        flows = np.full((*periods.shape, len(self.stations)), np.nan)
        flows[inside] = self.flows[year[inside] - self.first_year, season[inside]]
        return flows

    def with_lags(self, season: int, order: int) -> Floats:
        """A season's flows and those before them, by station, year and lag from 0."""
        return self.at(self.periods[:, season, None] - np.arange(order + 1)).transpose(2, 0, 1)

    def named(self, which: Flags | np.bool_) -> str:
        return listing([quoted(self.stations[position]) for position in np.flatnonzero(which)])

    def initial_lags(self, needed: Flags) -> tuple[Floats, list[str]]:
        """Flows by station and lag before the start, and notes. NaN is a needed lag whose season has no record."""
        periods = self.start - 1 - np.arange(needed.shape[1])
        recorded = self.at(periods).T
        means = np.where(self.counts > 0, np.nansum(self.flows, axis=0) / np.maximum(self.counts, 1), np.nan)
        past = np.where(np.isnan(recorded), means[periods % self.calendar.per_year].T, recorded)
        guessed = needed & np.isnan(recorded)
        notes = [
            f"The history has no inflow for {listing([self.calendar.spell(p) for p in periods[guessed.any(axis=0)]])} "
            f"at {self.named(guessed.any(axis=1))}: the study starts from the seasonal mean there."
        ]
        return np.where(needed, past, np.nan_to_num(past)), notes if guessed.any() else []


def lags_before_start(coefficients: Sequence[Floats]) -> Flags:
    """Which inflows from before the first stage any stage uses, by station and lag."""
    needed = np.zeros_like(coefficients[0], dtype=bool)
    order = needed.shape[1]
    for stage, coefficient in enumerate(coefficients[:order]):
        needed[:, : order - stage] |= coefficient[:, stage:] != 0
    return needed

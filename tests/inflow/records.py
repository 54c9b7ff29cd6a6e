"""Inflow tables made in memory, and processes whose parameters are known."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from hpc_sddp.inflow.build import build_inflows, check_inflows, fit_inflows
from hpc_sddp.inflow.series import synthetic_series
from hpc_sddp.inflow.settings import InflowSettings
from hpc_sddp.inflow.tables import TABLES
from hpc_sddp.tables.periods import Calendar
from hpc_sddp.tables.reader import RawTable, read_tables
from hpc_sddp.tables.schema import Column, Kind, TableSpec
from hpc_sddp.tables.timeline import Timeline

HYDRO = TableSpec("hydro", "Plants", (Column("station", "Station", Kind.TEXT),), key=())


def shared(path):
    found = Path(__file__).parents[3] / "shared" / path
    if not found.exists():
        pytest.skip(f"../shared/{path} is absent")
    return found


def shared_rows(path):
    return list(csv.reader(shared(path).read_text().splitlines()))


@dataclass
class River:
    """The inflow part of a case."""

    timeline: Timeline
    stations: tuple[str, ...]

    def faults(self, stages=12, **settings):
        hydro = self.timeline.tables["hydro"]
        return [str(f) for f in check_inflows(self.timeline, InflowSettings(**settings), self.stations, stages, hydro)]

    def model(self, stages=12, openings=20, seed=1, extra=0, **settings):
        assert self.faults(stages, **settings) == []
        return build_inflows(self.timeline, InflowSettings(**settings), self.stations, stages, openings, seed, extra)

    def fit(self, stages=12, **settings):
        return fit_inflows(self.timeline, InflowSettings(**settings), self.stations, stages)

    def series(self, scenarios, stages=12, **settings):
        return synthetic_series(self.model(stages, openings=2, **settings), range(scenarios), seed=3)


def river(stations="A", start=(2030, 1), per_year=12, **tables):
    """Each table is a list of rows, the header first, or the text of a CSV file with a space between its rows."""
    tables = {
        name: [row.split(",") for row in rows.split()] if isinstance(rows, str) else rows
        for name, rows in tables.items()
    }
    tables["hydro"] = [["station"], *([station] for station in stations)]
    raw = {name: RawTable(f"{name}.csv", rows[0], rows[1:]) for name, rows in tables.items()}
    faults = []
    read = read_tables(raw, [*TABLES, HYDRO], per_year, faults)
    assert faults == []
    return River(Timeline(read, Calendar(per_year, start[0] * per_year + start[1] - 1)), tuple(stations))


def dated(values, names, first_year, per_year=12, first_season=1):
    """A table with one row of `values` for each period."""
    calendar = Calendar(per_year, first_year * per_year + first_season - 1)
    rows = np.reshape(values, (-1, len(names))).tolist()
    return [["period", *names], *([calendar.label(stage), *row] for stage, row in enumerate(rows))]


def recorded(flows, **tables):
    """A river whose history, by year, season and station, ends just before the study."""
    years, per_year, count = flows.shape
    stations = [chr(ord("A") + position) for position in range(count)]
    history = dated(flows, stations, 2030 - years, per_year)
    return river(stations, per_year=per_year, inflow_history=history, **tables)


def shared_river(case, **tables):
    history = shared_rows(f"cases/{case}/inflow_history.csv")
    return river(history[0][1:], (int(history[-1][0][:4]) + 1, 1), inflow_history=history, **tables)


def autoregression(years, coefficients, stations=1, correlation=0.0, seed=0):
    """Scores by year, season and station: `coefficients` by season and lag, plus standard normal noise."""
    per_year, order = np.shape(coefficients)
    random = np.random.default_rng(seed)
    steps = (years + 3) * per_year
    scores = np.sqrt(1 - correlation) * random.normal(size=(steps, stations))
    scores += np.sqrt(correlation) * random.normal(size=(steps, 1))
    for step in range(order, steps):
        scores[step] += np.dot(coefficients[step % per_year], scores[step - order : step][::-1])
    return scores.reshape(-1, per_year, stations)[3:]


def skewed_flows(years, stations=3, per_year=12, seed=0):
    """Positive, seasonal, persistent and correlated, like a real river's."""
    scores = autoregression(years, np.full((per_year, 1), 0.6), stations, correlation=0.5, seed=seed)
    seasons = 100 + 60 * np.sin(np.arange(per_year) * 2 * np.pi / per_year)
    return seasons[:, None] * np.exp(0.35 * scores)

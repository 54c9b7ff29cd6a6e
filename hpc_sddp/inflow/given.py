"""Inflows whose openings and lags the case spells out."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.errors import Fault, suggest
from hpc_sddp.inflow.history import History, lags_before_start, listing, station_columns
from hpc_sddp.inflow.model import StageInflows
from hpc_sddp.inflow.tables import HISTORY, LAGS, OPENINGS
from hpc_sddp.tables.table import Table
from hpc_sddp.tables.text import fold, quoted
from hpc_sddp.tables.timeline import Timeline

ROUNDING = 2e-3  # How far from 1 probabilities may add up: 0.333 three times passes, 0.33 does not.


def given_stages(timeline: Timeline, stations: Sequence[str], stages: int) -> list[StageInflows]:
    inflows = []
    for stage, coefficient in enumerate(_coefficients(timeline, stations, stages)):
        rows = timeline.rows_at(OPENINGS.name, stage)
        chance = np.nan_to_num(rows["probability"], nan=1.0)
        opening = station_columns(rows, stations)
        inflows.append(StageInflows(chance / chance.sum(), opening, np.ones_like(opening), coefficient))
    return inflows


def _coefficients(timeline: Timeline, stations: Sequence[str], stages: int) -> list[Floats]:
    names = np.array([fold(station) for station in stations], dtype=str)
    coefficients = np.zeros((stages, len(stations), timeline.tables[LAGS.name]["lag"].max(initial=0)))
    for stage in range(stages):
        rows = timeline.rows_at(LAGS.name, stage)
        for station, lag, value in zip(map(fold, rows["station"]), rows["lag"], rows["coefficient"], strict=True):
            coefficients[stage, names == station, lag - 1] = value
    return list(coefficients)


def check_given(timeline: Timeline, stations: Sequence[str], stages: int) -> Iterator[Fault]:
    openings, lags, history = (timeline.tables[spec.name] for spec in (OPENINGS, LAGS, HISTORY))
    if openings.sound and len(openings):
        yield from _check_openings(timeline, stages)
    if openings.sound and lags.sound and stations:
        yield from _check_lag_stations(lags, [*stations, *openings.wide_names])
    if lags.sound and history.sound and len(lags):
        yield from _check_initial_lags(timeline, stations, stages)


def _check_openings(timeline: Timeline, stages: int) -> Iterator[Fault]:
    gaps = []
    for stage in range(stages):
        rows = timeline.rows_at(OPENINGS.name, stage)
        blank, total = np.isnan(rows["probability"]), rows["probability"].sum()
        if not len(rows):
            gaps.append(timeline.calendar.label(stage))
        elif blank.any() and not blank.all():
            problem = "this opening has no probability, but others of its period have"
            yield rows.fault(blank.argmax(), "probability", problem, "Give it for all of them, or for none.")
        elif abs(total - 1) > ROUNDING:
            problem = f"the probabilities of this period's {len(rows)} openings add up to {total:.6g}"
            cure = "Make them add up to 1. A period's dated rows replace all the rows of its season."
            yield rows.fault(0, "probability", problem, cure)
    if gaps:
        cure = "Add rows for these periods, or for their seasons."
        yield timeline.tables[OPENINGS.name].fault(None, "period", f"there is no opening for {listing(gaps)}", cure)


def _check_lag_stations(lags: Table, stations: Sequence[str]) -> Iterator[Fault]:
    seen = set(map(fold, stations))
    for position, station in enumerate(lags["station"]):
        if fold(station) not in seen:
            seen.add(fold(station))
            cure = suggest(station, stations, "Name a column of inflow_openings.csv.")
            yield lags.fault(position, "station", f"there is no station {quoted(station)}", cure)


def _check_initial_lags(timeline: Timeline, stations: Sequence[str], stages: int) -> Iterator[Fault]:
    table = timeline.tables[HISTORY.name]
    history = History.read(table, timeline.calendar, stations)
    reach = min(stages, int(timeline.tables[LAGS.name]["lag"].max()))
    past, _ = history.initial_lags(lags_before_start(_coefficients(timeline, stations, reach)))
    for lag in np.flatnonzero(np.isnan(past).any(axis=0)):
        period = timeline.calendar.label(-1 - int(lag))
        problem = f"the lags need the inflow of {period} at {history.named(np.isnan(past[:, lag]))}"
        yield table.fault(None, None, problem, f"Add a row for {period}, with a column for each of these stations.")

"""Turns a value by stage and block into a cell and few rows of changes.csv."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.tables.periods import Calendar


class Run(NamedTuple):
    first: str
    last: str  # Blank for the end of the study.
    block: int | None  # Counted from 1; None for all.
    value: float


def compress(values: Floats, calendar: Calendar) -> tuple[float, list[Run]]:
    """The table's own value, and the shorter of two lists: dated runs, or a yearly pattern and its exceptions."""
    values = values.reshape(len(values), -1)
    unlimited = values[np.isinf(values)]  # A change cannot lift a limit, so the table has none.
    base = float(unlimited[0] if len(unlimited) else values[0, 0])
    plain = _dated(values, np.full(values.shape, base), calendar)
    if len(values) <= calendar.per_year or not plain:
        return base, plain
    seasons = (calendar.first + np.arange(len(values))) % calendar.per_year
    year = values[-calendar.per_year :][np.argsort(seasons[-calendar.per_year :])]
    pattern = [Run(str(first + 1), str(last + 1), block, value) for first, last, block, value in _runs(year, base)]
    pattern += _dated(values, year[seasons], calendar)
    usable = len(pattern) < len(plain) and all(np.isfinite(run.value) for run in pattern)
    return base, pattern if usable else plain


def _dated(values: Floats, under: Floats, calendar: Calendar) -> list[Run]:
    return [
        Run(calendar.label(first), calendar.label(last) if last < len(values) - 1 else "", block, value)
        for first, last, block, value in _runs(values, under)
    ]


def _runs(values: Floats, under: Floats | float) -> Iterator[tuple[int, int, int | None, float]]:
    """Spans of rows in which a block, or all blocks alike, hold one value that differs from what lies under it."""
    differs, alike = values != under, (values == values[:, :1]).all(axis=1)
    lanes: list[tuple[int | None, Floats]] = [(None, np.where(alike & differs.any(axis=1), values[:, 0], np.nan))]
    if not alike.all():
        lanes += enumerate(np.where(differs & ~alike[:, None], values, np.nan).T, 1)
    for block, lane in lanes:
        first = 0
        for value, run in groupby(lane.tolist()):
            length = len(list(run))
            if not np.isnan(value):
                yield first, first + length - 1, block, value
            first += length

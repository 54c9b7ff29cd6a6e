"""A table before it is understood: a header and rows of cells, from a file or from memory."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise

import numpy as np

from hpc_sddp.tables.limits import MAX_TITLE_ROWS, Unreadable
from hpc_sddp.tables.schema import TableSpec
from hpc_sddp.tables.text import fold

Grid = list[list[str]]
_NUMERIC = re.compile(r"\s*[-+]?[.,]?\d[-+\d.,;\seE%]*")


class Exact(str):
    """The spelling of a cell that was stored as a number, so that its point is a decimal point for certain."""

    __slots__ = ()


@dataclass(frozen=True)
class RawTable:
    """`RawTable("hydro.csv", header, rows)` takes any Python values; None and NaN are blank."""

    file: str
    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    header_row: int = 1  # The rows follow it one by one, blank ones included.
    delimiter: str = ","  # Blank for a workbook. Only between commas is 1.250 taken at face value.
    readable: bool = True  # False when the file is there but has been reported as unreadable.


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else Exact(str(cell).removesuffix(".0"))
    if cell is None or str(cell) in ("<NA>", "NaT"):  # The blanks of pandas.
        return ""
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return Exact(cell)


def column_key(heading: str) -> str:
    """A heading as a declared column would spell it."""
    return fold(heading).replace(" ", "_")


def filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def find_header(grid: Grid, spec: TableSpec) -> tuple[int, int]:
    """The position of the header among any title rows, and how many declared columns it names."""
    top = grid[: MAX_TITLE_ROWS + 1]
    declared = {column.name for column in spec.columns}
    scores = [len(declared.intersection(map(column_key, row[:100]))) for row in top]
    if any(scores):
        return scores.index(max(scores)), max(scores)
    used = [position for position, row in enumerate(top) if filled(row)] or [0]
    if spec.wide:  # It may hold nothing but one column per thing. Its header is then the row above the numbers.
        for above, below in pairwise(used):
            numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in top[below] if cell.strip()]
            if all(numeric) or (any(numeric) and filled(top[above]) >= len(numeric)):
                return above, 0
    return max(used, key=lambda position: filled(top[position])), 0


def from_grid(file: str, grid: Grid, spec: TableSpec, delimiter: str) -> RawTable:
    if not any(map(filled, grid)):
        raise Unreadable("it is empty", "Give it a header and rows, or delete it.")
    position, _ = find_header(grid, spec)
    header = grid[position]
    for number, row in enumerate(grid[:position], 1):
        if filled(row) >= min(max(2, filled(header)), 3) and any(map(_NUMERIC.fullmatch, row)):
            problem = f"this looks like data, but the header is below it, in row {position + 1}"
            raise Unreadable(problem, "Move the header above all the data.", number)
    return RawTable(file, header, grid[position + 1 :], position + 1, delimiter)

"""Reads a text file whose cells are parted by commas, semicolons, tabs or bars."""

import csv
import io
from pathlib import Path

from hpc_sddp.tables.limits import MAX_TITLE_ROWS, Unreadable, check_shape
from hpc_sddp.tables.raw import Grid, RawTable, filled, find_header, from_grid
from hpc_sddp.tables.schema import TableSpec
from hpc_sddp.tables.text import decode

_DELIMITERS = ",;\t|"
_SAVE_AGAIN = "Save it from the spreadsheet as 'CSV UTF-8' or as .xlsx."


def read_delimited(path: Path, spec: TableSpec) -> RawTable:
    text = _read_text(path)
    lines = text.count("\n") + 1
    top = text[:1_000_000].split("\n")[: 4 * MAX_TITLE_ROWS]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(top, candidate, spec))
    check_shape(lines, text.count(delimiter) // lines)  # A quick refusal, before any cell is built.
    return from_grid(path.name, _split(text, delimiter), spec, delimiter)


def _read_text(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Unreadable("it is a workbook under the name of a text file", _SAVE_AGAIN)
    try:
        text = decode(data).rstrip("\0\x1a")  # Old programs pad the end of a file with these.
    except UnicodeDecodeError:
        raise Unreadable("its encoding is not UTF-8, UTF-16 or Windows-1252", _SAVE_AGAIN) from None
    if "\0" in text:
        raise Unreadable("it is not a text file", _SAVE_AGAIN)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") + "\n"
    # A sheet with formatted columns is saved with up to a million empty rows at its end.
    return text[: text.index("\n", len(text.rstrip(f"{_DELIMITERS} \n")))]


def _fitness(lines: list[str], delimiter: str, spec: TableSpec) -> tuple[int, bool, int]:
    """The right delimiter shows the most declared columns, and leaves no row wider than the header."""
    try:
        grid = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return -1, False, 0
    position, declared = find_header(grid, spec)
    header = grid[position]
    fits = not any(filled(row[len(header) :]) for row in grid[position:])
    if any(other in cell for other in _DELIMITERS if other != delimiter for cell in header) and len(header) == 1:
        fits = False
    return declared, fits, len(header)


def _split(text: str, delimiter: str) -> Grid:
    grid: Grid = []
    width = 0
    # The last line shows whether every quotation mark was closed: an open one swallows it.
    reader = csv.reader(io.StringIO(f"{text}\n\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            grid.append(row)
            if len(row) > width or len(grid) % 4096 == 0:
                width = max(width, len(row))
                check_shape(len(grid), width)
    except csv.Error:
        grid.append(["too long"])
    if grid[-1]:
        raise Unreadable(
            'a cell opens with a quotation mark (") and never ends', "Close or delete the mark.", len(grid)
        )
    check_shape(len(grid), width)
    return grid

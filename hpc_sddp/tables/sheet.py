"""Sorts a raw table's cells under its declared columns, and collects what is wrong with them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, zip_longest

import numpy as np

from hpc_sddp.common.errors import Fault, suggest
from hpc_sddp.tables.limits import MAX_LIKE_FAULTS
from hpc_sddp.tables.raw import RawTable, cell_text, column_key, filled
from hpc_sddp.tables.schema import REQUIRED, TableSpec
from hpc_sddp.tables.text import fold, quoted, tidy

_NOTES = ("note", "notes", "comment", "comments")
_LIKEWISE = "Mend them in the same way."
_SPLIT_NUMBER = "If a number has a comma in it, write it with a decimal point and no thousands separator."


class Sheet:
    """The text of one table by column, without its blank rows."""

    def __init__(self, raw: RawTable, spec: TableSpec, faults: list[Fault]) -> None:
        self.raw, self.spec, self._faults = raw, spec, faults
        self.sound = self.complete = raw.readable  # Complete: no row had to be left out.
        self.columns: dict[str, Sequence[str]] = {}
        self.wide: dict[str, Sequence[str]] = {}
        self.misspelt: set[str] = set()  # Declared columns that are wanting, and have been reported.
        header = [tidy(cell_text(cell)) for cell in raw.header]
        rows = self._whole_rows(header)
        self.rows = np.array(list(rows), dtype=np.int64)
        cells = list(zip_longest(*rows.values(), fillvalue=""))
        self._sort(header, cells + [("",) * len(rows)] * (len(header) - len(cells)))
        # Cells that have been reported, or depend on one that has, and so are checked no further.
        self.bad = {column.name: np.full(len(rows), column.name in self.misspelt) for column in spec.columns}

    def __len__(self) -> int:
        return len(self.rows)

    def report(self, row: int | None, column: str | None, problem: str, cure: str) -> None:
        self.sound = False
        self._faults.append(Fault(self.raw.file, problem, cure, row, column))

    def reject(self, column: str, positions: Iterable[int], describe: Callable[[int], tuple[str, ...]]) -> None:
        """Reports cells of one column, given a way from a position to its problem and cure."""
        positions = list(positions)
        if column in self.bad:
            self.bad[column][positions] = True
        self._report_rows(column, {int(self.rows[position]): position for position in positions}, describe)

    def report_more_columns(self, headings: Sequence[str], problem: str) -> None:
        """Counts the faulty columns beyond those that are listed one by one."""
        if rest := headings[MAX_LIKE_FAULTS:]:
            self.report(None, None, f"{len(rest)} more columns, from {quoted(rest[0])} on, {problem}", _LIKEWISE)

    def _report_rows(
        self, column: str | None, rows: dict[int, int], describe: Callable[[int], tuple[str, ...]]
    ) -> None:
        for row in list(rows)[:MAX_LIKE_FAULTS]:
            self.report(row, column, *describe(rows[row]))
        if len(rows) > MAX_LIKE_FAULTS:
            problem = f"{len(rows) - MAX_LIKE_FAULTS} more rows, down to row {max(rows)}, have a fault of this kind"
            self.report(None, column, problem, _LIKEWISE)

    def _whole_rows(self, header: list[str]) -> dict[int, list[str]]:
        """By row number. A row that runs past the header is reported and left out, since its cells have shifted."""
        rows = {}
        for number, cells in enumerate(self.raw.rows, self.raw.header_row + 1):
            row = [cell if type(cell) is str else cell_text(cell) for cell in cells]
            if "".join(row).strip():
                rows[number] = row
        width = max((position for position, name in enumerate(header, 1) if name), default=0)
        usual = Counter([len(header), *map(len, rows.values())]).most_common(1)[0][0]
        commas = self.raw.delimiter == ","
        long = {
            number: number
            for number, row in rows.items()
            if filled(row[width:]) or (commas and len(row) > max(usual, len(header)) and _has_split_number(row))
        }
        cure = f"Give every column a heading, or delete the extra cells. {_SPLIT_NUMBER * commas}".strip()
        self._report_rows(None, long, lambda _: (f"the row has more cells than the header's {width}", cure))
        self.complete &= not long
        self._check_short(rows, width)
        return {number: row[:width] for number, row in rows.items() if number not in long}

    def _check_short(self, rows: dict[int, list[str]], width: int) -> None:
        """Where every blank passes for a number, nothing else would show that a line of text has lost a cell."""
        if self.raw.delimiter and self.spec.wide and self.spec.wide.values.default not in (None, REQUIRED):
            short = {number: len(row) for number, row in rows.items() if len(row) < width}
            cure = "Give it a cell for every column."
            self._report_rows(None, short, lambda cells: (f"the row has {cells} of the header's {width} cells", cure))

    def _sort(self, header: list[str], cells: Sequence[Sequence[str]]) -> None:
        declared = [column.name for column in self.spec.columns]
        present = set(map(column_key, header))
        absent = [name for name in declared if name not in present]
        seen = set()
        for position, (heading, column) in enumerate(zip(header, cells, strict=True), 1):
            key = column_key(heading) if column_key(heading) in declared else fold(heading)
            if not key:
                if filled(column):
                    problem = f"column number {position} has cells but no heading"
                    self.report(self.raw.header_row, None, problem, "Give it a heading, or delete it.")
            elif key in _NOTES and key not in declared and not self.spec.wide:
                continue
            elif key in seen:
                self.report(self.raw.header_row, None, f"two columns are headed {quoted(heading)}", "Keep one of them.")
            elif key in declared:
                self.columns[key] = column
            elif self.spec.wide:
                self.wide[heading] = column
            else:
                self._report_unknown(heading, absent)
            seen.add(key)
        self._report_missing(absent if header or len(self) else [])

    def _report_unknown(self, heading: str, absent: list[str]) -> None:
        known = ", ".join(column.name for column in self.spec.columns)
        cure = suggest(heading, absent, f"The columns are {known}. Head free text 'notes'.")
        self.misspelt.update(name for name in absent if f"'{name}'" in cure)
        self.report(self.raw.header_row, None, f"unknown column {quoted(heading)}", cure)

    def _report_missing(self, absent: list[str]) -> None:
        for column in map(self.spec.column, absent):
            if column.default == REQUIRED and column.name not in self.misspelt:
                self.misspelt.add(column.name)
                self.report(self.raw.header_row, column.name, "the column is missing", f"Add it: {column.help}.")


def _has_split_number(row: list[str]) -> bool:
    return any(re.fullmatch(r"-?\d+,\d+(\.\d+)?", f"{left},{right}") for left, right in pairwise(row))

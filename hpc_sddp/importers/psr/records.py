"""Reads any table of a PSR folder, given its layout. A header line decides the dialect and the columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from math import isfinite

from hpc_sddp.importers.psr.source import RECOPY, Source, SourceError
from hpc_sddp.importers.report import Remark, Report
from hpc_sddp.tables.text import quoted

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_ASTRIDE = re.compile(r"[\d.]{2}\S* ")  # From the end of the cell before: a number that has slid into this one.


@dataclass(frozen=True)
class Layout:
    """Columns are found by label, in lower case and without padding dots. A repeated one is `label#2`, `label#3`."""

    file: str  # With {system}, {step} and {blocks} to fill in.
    content: str
    needs: Mapping[str, str]  # Our key, and a pattern for its label.
    takes: Mapping[str, str] = field(default_factory=dict)  # The same, for columns that may be absent.
    by_label: str = "(?!)"  # Further columns that are read.
    inert: str = "(?!)"  # Columns with no bearing on the study.
    neutral: Mapping[str, float] = field(default_factory=dict)  # A value besides 0 at which an unread column is idle.
    version: int = 0  # The newest that is known.
    title: str = "(?!)"  # A line that opens a section, with named groups. A header follows it.
    words: str = r"\S+"  # Splits a fixed-width header. A cell reaches from the end of one word to the end of the next.
    widths: Mapping[str, int] = field(default_factory=dict)  # In place of a header.
    repeated: int = 0  # So many last columns repeat, for as long as the rows go on.


@dataclass(frozen=True)
class Header:
    file: str
    labels: list[str]
    columns: dict[str, int]  # By key and by label.
    ends: list[int]  # Empty when comma-separated.
    others: list[str]  # The labels that match `by_label`.
    unread: list[int]
    spellings: list[str]


@dataclass(frozen=True)
class Record:
    header: Header
    line: int
    cells: list[str]
    title: "Record | None" = None

    @property
    def file(self) -> str:
        return self.header.file

    def text(self, key: str) -> str:
        column = self.header.columns.get(key)
        return "" if column is None else self.cells[column].strip()

    def number(self, key: str, blank: float | None = None) -> float:
        text = self.text(key)
        if not text and blank is not None:
            return blank
        if not text:
            raise self.error(f"{self._spelling(key)} has no value", "Give one, or copy the file again if it was cut.")
        if not _NUMBER.fullmatch(text) or not isfinite(value := float(text.lower().replace("d", "e"))):
            cure = "Correct it, and keep every value under its heading."
            raise self.error(f"{self._spelling(key)} is {quoted(text)}, which is not a number", cure)
        return value

    def integer(self, key: str, blank: int | None = None) -> int:
        value = self.number(key, blank)
        if value != int(value) or abs(value) > 1e9:
            raise self.error(f"{self._spelling(key)} is {value:g}, which is not a code or a count", "Correct it.")
        return int(value)

    def error(self, problem: str, cure: str) -> SourceError:
        return SourceError(self.file, self.line, problem, cure)

    def _spelling(self, key: str) -> str:
        column = self.header.columns.get(key)
        return f"column {quoted(key if column is None else self.header.spellings[column])}"


def loose_record(file: str, line: int, values: Mapping[str, str | None]) -> Record:
    """For values that stand in no table."""
    keys = list(values)
    header = Header(file, keys, {key: place for place, key in enumerate(keys)}, [], [], [], keys)
    return Record(header, line, [value or "" for value in values.values()])


class Reader:
    """Reads one file."""

    def __init__(self, source: Source, file: str, layout: Layout, report: Report) -> None:
        self.file, self._layout, self._report = file, layout, report
        self._lines = source.lines(file)
        self._last = max((number for number, line in enumerate(self._lines, 1) if line.strip()), default=0)
        self._header_line = 0
        self.directives = dict(self._directives())

    def _directives(self) -> Iterator[tuple[str, str]]:
        for number, line in enumerate(self._lines, 1):
            if not (found := re.fullmatch(r"\$([A-Za-z]+)[\s=]*(.*)", line.strip())):
                return
            key, value = found[1].lower(), found[2]
            if key == "version" and not (re.fullmatch("[0-9]{1,4}", value) and int(value) <= self._layout.version):
                known = f"up to version {self._layout.version}" if self._layout.version else "only with no version"
                cure = f"This file is read {known}. Save the case in an earlier format."
                raise SourceError(self.file, number, f"version {quoted(value)} is unknown", cure)
            yield key, value

    def records(self, may_be_bare: bool = False) -> list[Record]:
        """`may_be_bare` allows a file with not even a header."""
        header = self._from_widths() if self._layout.widths else None
        records: list[Record] = []
        title, opening = None, re.compile(self._layout.title, re.IGNORECASE)
        for number, line in enumerate(self._lines, 1):
            if number <= len(self.directives) or not line.strip():
                continue
            if found := opening.match(line):
                title, header = loose_record(self.file, number, found.groupdict()), None
            elif header is None:
                header, self._header_line = self._header(number, line), number
            elif not line.startswith("!"):
                split = self._fixed if header.ends else self._separated
                records.append(Record(header, number, split(header, number, line), title))
        if self._lines[-1].isspace():
            raise SourceError(self.file, len(self._lines), "the line is truncated: it has only blanks", RECOPY)
        unfinished = title is not None and (not records or records[-1].title is not title)
        if unfinished or (not records and self._lines[-1].strip()) or (header is None and not may_be_bare):
            raise self.no_data()
        self._note_unread(records)
        return records

    def no_data(self) -> SourceError:
        return SourceError(self.file, max(self._last, 1), "the file is truncated before its data", RECOPY)

    def _from_widths(self) -> Header:
        return self._match(0, list(self._layout.widths), list(accumulate(self._layout.widths.values())))

    def _header(self, number: int, line: str) -> Header:
        if "," in line:
            return self._match(number, self._split(number, line), [])
        words = list(re.finditer(self._layout.words, line.rstrip()))
        if len(words) > (repeated := self._layout.repeated) > 0:
            tail = line[words[-repeated - 1].end() : words[-1].end()]
            line = line.rstrip() + tail * -(
                (words[-1].end() - max(len(row.rstrip()) for row in self._lines)) // len(tail)
            )
            words = list(re.finditer(self._layout.words, line))
        return self._match(number, [word[0] for word in words], [word.end() for word in words])

    def _match(self, number: int, words: list[str], ends: list[int]) -> Header:
        layout, seen, labels = self._layout, Counter[str](), []
        spellings = [word.strip("!#.() ") for word in words]
        for label in map(str.lower, spellings):
            seen[label] += 1
            labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
        columns = {}
        for key, pattern in {**layout.needs, **layout.takes}.items():
            if places := [place for place, label in enumerate(labels) if re.fullmatch(pattern, label)]:
                columns[key] = places[0]
            elif key in layout.needs:
                cure = "The file is truncated, or its layout is unknown. " + RECOPY
                raise SourceError(self.file, number, f"the header has no column for the {key.replace('_', ' ')}", cure)
        rest = {label: place for place, label in enumerate(labels) if place not in columns.values()}
        others = [label for label in rest if re.fullmatch(layout.by_label, label)]
        unread = [
            place for label, place in rest.items() if not re.fullmatch(f"{layout.by_label}|{layout.inert}", label)
        ]
        return Header(self.file, labels, rest | columns, ends, others, unread, spellings)

    def _split(self, number: int, line: str) -> list[str]:
        try:
            return next(csv.reader([line])) if '"' in line else line.split(",")
        except csv.Error as error:
            raise SourceError(self.file, number, str(error), "Correct the line.") from None

    def _separated(self, header: Header, number: int, line: str) -> list[str]:
        cells, count = self._split(number, line), len(header.labels)
        if len(cells) < count:
            raise SourceError(
                self.file, number, f"the line is truncated: it has {len(cells)} of {count} values", RECOPY
            )
        if any(cell.strip() for cell in cells[count:]):
            cure = "Write decimals with a point, and names without commas."
            raise SourceError(self.file, number, f"the line has more than the header's {count} values", cure)
        if number == len(self._lines):
            text = "A file ends with no line break. Check that its last value is whole."
            self._report.note(Remark.WARNING, text, self.file)
        return cells

    def _fixed(self, header: Header, number: int, line: str) -> list[str]:
        starts = [0, *header.ends[:-1]]
        if len(line) < header.ends[-1]:
            self._short(header, number, line, starts)
        for start, end, spelling in zip(starts[1:], header.ends[1:], header.spellings[1:], strict=True):
            if _ASTRIDE.match(line, start - 1, end):
                problem = f"a value has slid across the start of column {quoted(spelling)}"
                raise SourceError(self.file, number, problem, "Keep every value under its heading.")
        return [line[start:end] for start, end in zip(starts, [*header.ends[:-1], None], strict=True)]

    def _short(self, header: Header, number: int, line: str, starts: list[int]) -> None:
        """Editors strip trailing blanks, so a short line is not always a cut one."""
        lacks_columns, unbroken = len(line) <= starts[-1], number == len(self._lines)
        if self._layout.repeated:
            cut = unbroken and len(line) not in header.ends
        elif self._layout.widths:
            cut = unbroken and lacks_columns
        else:
            in_a_number = len(line) not in header.ends and line[-1] in "0123456789.-"
            after_a_whole_row = len(self._lines[number - 2]) >= header.ends[-1] and number - 1 > self._header_line
            cut = unbroken and (lacks_columns or in_a_number or line[-1] == " ")
            cut |= lacks_columns and (in_a_number or (number == self._last and after_a_whole_row))
            if lacks_columns:
                text = "Some lines end before their header does, and the rest of them was read as blank."
                self._report.note(Remark.ASSUMED, text, self.file)
        if cut:
            problem = f"the line is truncated: it has {len(line)} of {header.ends[-1]} characters"
            raise SourceError(self.file, number, problem, RECOPY)

    def _note_unread(self, records: list[Record]) -> None:
        for record in records:
            for column in record.header.unread:
                cell, label = record.cells[column].strip(), record.header.labels[column]
                idle = (0, self._layout.neutral.get(label, 0))
                if cell and not (re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", cell) and float(cell) in idle):
                    text = f"{self._layout.content}: the field {record.header.spellings[column]} is set, but not used."
                    self._report.note(Remark.LEFT_OUT, text, self.file, record.text("name"))

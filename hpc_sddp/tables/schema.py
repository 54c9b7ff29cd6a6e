"""Declarations of tables and columns, from which reading, validation and the format reference derive."""

from dataclasses import dataclass
from enum import Enum
from math import inf
from typing import Final

REQUIRED: Final = "<required>"
FRACTION: Final = "p.u."  # The unit of the columns that may be written as percentages.
BLANK: Final = -1  # What `Table.index` gives for a blank reference.
KEYWORD: Final = -2  # And for one of the column's `choices`, such as "none".


class Kind(Enum):
    NUMBER = "number"  # float64; NaN when blank with default None.
    INTEGER = "whole number"  # int64.
    FLAG = "yes or no"  # bool.
    TEXT = "text"  # Object array of str; "" when blank.
    PERIOD = "period"  # int64, as `periods` describes.


@dataclass(frozen=True)
class SameAs:
    """A default that is another column of the row, and follows that column through changes.csv."""

    column: str


@dataclass(frozen=True)
class TableIn:
    """The target of a reference, when another column of the row names the table."""

    column: str


@dataclass(frozen=True)
class FieldIn:
    """The column whose kind and range a value takes, when two other columns of the row name it."""

    table: str
    field: str


@dataclass(frozen=True)
class Column:
    name: str
    help: str
    kind: Kind = Kind.NUMBER
    default: float | bool | str | SameAs | None = REQUIRED
    unit: str = ""
    minimum: float = -inf
    maximum: float = inf
    positive: bool = False  # Zero is not allowed either.
    at_most: str = ""  # A column of the same row that this one may not exceed, in any stage.
    choices: tuple[str, ...] = ()  # The only texts allowed; for a reference, the words allowed besides names.
    refers_to: str | TableIn = ""  # The table whose `name` column holds this text.
    seasonal: bool = True  # A period may be a season.
    by_block: bool = False  # changes.csv may set it block by block, so a stage sees it as (rows, blocks).
    constant: bool = False  # changes.csv may not touch it, as with an initial storage.
    past: bool = False  # Its periods are a record that begins before the study, which settles the century of `jan-31`.
    typed_by: FieldIn | None = None


@dataclass(frozen=True)
class Wide:
    """Any further columns of a table: one per thing, headed by its name."""

    values: Column  # Default None allows missing values, read as NaN.
    refers_to: str = ""  # The table whose names may head them; any name, when blank.


@dataclass(frozen=True)
class TableSpec:
    name: str  # The file's name, less its ending.
    help: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ("name",)  # No two rows agree in all of these; () allows repeats.
    wide: Wide | None = None
    required: bool = False
    # With a `period` column, a stage sees its dated rows, else its season's, else those with no period. That choice is
    # made apart for each combination of these columns, and for the whole table when there are none.
    overridden_by: tuple[str, ...] = ()

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def name_column(thing: str) -> Column:
    return Column("name", f"Name of the {thing}", Kind.TEXT)


def reference(
    name: str, target: str | TableIn, help: str, default: str | SameAs = REQUIRED, choices: tuple[str, ...] = ()
) -> Column:
    return Column(name, help, Kind.TEXT, default, refers_to=target, choices=choices)


PERIOD = Column("period", "A period, or a season that repeats every year; blank holds always", Kind.PERIOD, None)

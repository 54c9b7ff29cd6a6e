"""Names and rows, as a message lists them."""

from collections.abc import Iterable

from hpc_sddp.tables.table import Table

_MOST = 8


def listed(things: Iterable[object]) -> str:
    words = [str(thing) for thing in things]
    more = len(words) - _MOST
    return ", ".join(words) if more <= 1 else f"{', '.join(words[:_MOST])} and {more} more"


def with_rows(table: Table) -> str:
    return listed(f"{name} (row {row})" for name, row in zip(table.names, table.rows, strict=True))

"""The largest tables that are read. Each limit is far above any real study."""

MAX_FILE_BYTES = 200_000_000  # For a workbook, once unpacked.
MAX_ROWS = 2_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 20_000_000
MAX_TITLE_ROWS = 50  # The header is looked for this far down.
MAX_LIKE_FAULTS = 20  # Of one kind in one column. The rest are counted.


class Unreadable(Exception):
    """A file yields no table. The arguments are the problem, the cure and, when known, the row."""


def check_bytes(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Unreadable(
            f"it holds {size / 1e6:,.0f} MB, over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB",
            "Check that it is the right file, and keep only what the study needs.",
        )


def check_shape(rows: int, columns: int) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells")
    for size, limit, what in sizes:
        if size > limit:
            raise Unreadable(f"it is over the limit of {limit:,} {what}", f"Delete the {what} that are not needed.")

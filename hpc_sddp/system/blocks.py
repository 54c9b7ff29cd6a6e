"""Load blocks: the parts into which a stage's hours are split."""

from collections.abc import Iterator

from hpc_sddp.common.errors import Fault
from hpc_sddp.system.component import Component
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import PERIOD, Column, Kind, TableSpec

_ROUNDING = 2e-3  # Shares typed with three decimals may miss 1 by this much.

BLOCKS = TableSpec(
    "blocks",
    "Load blocks. Without this table a stage is one block, called `all`.",
    (
        PERIOD,
        Column("block", "Name of the block", Kind.TEXT),
        Column("share", "Its share of the stage's hours", unit="p.u.", minimum=0, maximum=1),
    ),
    key=("period", "block"),
)


def check(system: System) -> Iterator[Fault]:
    table = system.tables["blocks"]
    missing = []
    for stage in range(system.stages if len(table) and table.sound else 0):
        rows = system.timeline.rows_at("blocks", stage)
        if not len(rows):
            missing.append(system.calendar.label(stage))
        elif abs((total := rows["share"].sum()) - 1) > _ROUNDING:
            problem = f"the shares of rows {', '.join(map(str, rows.rows))} add up to {total:.6g}"
            yield rows.fault(0, "share", problem, "Make each period's shares add up to 1.")
    if missing:
        more = f" and {len(missing) - 1} more periods" * (len(missing) > 1)
        yield table.fault(None, "period", f"there are no blocks for {missing[0]}{more}", "Add rows for them.")


COMPONENT = Component(tables=(BLOCKS,), check=check)

"""Groups of plants of any kind, for the rules that span plants."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear, concatenate
from hpc_sddp.system.generation import Generation
from hpc_sddp.system.prices import MARGIN, highest_deficit_cost
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, Kind, TableIn, TableSpec, reference
from hpc_sddp.tables.table import Table
from hpc_sddp.tables.text import quoted

PLANT_TABLES = ("hydro", "thermal", "renewables", "batteries")
PENALTY = Column(
    "cost_per_mwh",
    "Price of missing it by 1 MW for an hour; 1.1 × deficit cost",
    default=None,
    unit="$/MWh",
    positive=True,
)


class Plants(NamedTuple):
    """Every plant of a stage, table after table."""

    names: list[str]
    system: Ints
    generation: Linear  # In MW, by plant and block, as is the next.
    capacity: Linear
    first: dict[str, int]  # Where each table begins.

    @staticmethod
    def of(stage: Stage) -> "Plants":
        fleets = stage.get(Generation).fleets
        tables, shape = [stage.tables[name] for name in fleets], (len(stage.blocks),)
        capacities = [fleet.capacity.broadcast((len(fleet.generation), *shape)) for fleet in fleets.values()]
        return Plants(
            [name for table in tables for name in table.names],
            np.concatenate([table.index("system") for table in tables]),
            concatenate([fleet.generation for fleet in fleets.values()]),
            concatenate(capacities),
            dict(zip(fleets, np.cumsum([0, *map(len, tables)]).tolist(), strict=False)),
        )

    def places(self, members: Table) -> Ints:
        return np.array([self.first[table] for table in members["table"]], np.int64) + members.index("plant")


def members_table(name: str, group: str, groups: str, *extra: Column) -> TableSpec:
    columns = (
        reference(group, groups, f"The {group} that the plant counts in"),
        Column("table", "Kind of plant", Kind.TEXT, choices=PLANT_TABLES),
        reference("plant", TableIn("table"), "Name of the plant"),
        *extra,
    )
    help = f"The plants of each row of {groups}.csv. A plant may count in several."
    return TableSpec(name, help, columns, key=(group, "table", "plant"))


def empty_groups(groups: Table, members: Table, group: str) -> Iterator[Fault]:
    if groups.sound and members.sound:
        for row in np.setdiff1d(np.arange(len(groups)), members.index(group)):
            yield groups.fault(
                row, "name", f"{quoted(groups.names[row])} has no plant", f"List them in {members.file}."
            )


def penalties(system: System, given: Floats) -> Floats:
    """Per MWh, from the values of the PENALTY column."""
    return np.where(np.isnan(given), MARGIN * system.derived(highest_deficit_cost), given)

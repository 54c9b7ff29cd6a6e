"""The nodes at which power must balance, and the ledger of what flows into each."""

from dataclasses import dataclass, field

from hpc_sddp.common.arrays import Ints
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.stage import Stage
from hpc_sddp.tables.schema import TableSpec, name_column
from hpc_sddp.tables.table import Table

SYSTEMS = TableSpec(
    "systems", "Regions that have a demand, or where links meet.", (name_column("system"),), required=True
)


@dataclass
class Nodes:
    names: tuple[str, ...]
    injections: list[Linear] = field(default_factory=list)  # In MW, by node and block.

    def of(self, table: Table) -> Ints:
        """The node of each row of a table of plants."""
        return table.index("system")

    def inject(self, nodes: Ints, power: Linear) -> None:
        """Add MW, by thing and block, at each thing's node."""
        self.injections.append(power.grouped(nodes, len(self.names)))


def build(stage: Stage) -> None:
    stage.put(Nodes(stage.tables["systems"].names))


COMPONENT = Component(build, tables=(SYSTEMS,))

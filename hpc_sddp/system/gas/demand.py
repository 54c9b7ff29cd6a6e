"""Demand for gas other than that of thermal plants, and the part of it left unserved."""

from hpc_sddp.system.component import Component
from hpc_sddp.system.gas.nodes import PER_DAY, GasNodes, daily
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.tables.schema import Column, TableSpec, name_column, reference

DEMAND = TableSpec(
    "gas_demand",
    "Demand for gas besides that of thermal plants. A node may have several, each with its own deficit cost.",
    (
        name_column("demand"),
        reference("node", "gas_nodes", "Node that serves it"),
        daily("demand_units_per_day", "Gas wanted"),
        Column("deficit_cost_per_unit", "Cost of the gas not served", unit="$/unit", minimum=0),
    ),
)
SERVED = Output("gas_served", PER_DAY, "Gas delivered to each demand", by_block=False)
UNSERVED = Output("gas_deficit", PER_DAY, "Gas not delivered to each demand", by_block=False)


def build(stage: Stage) -> None:
    demands, nodes = stage.tables["gas_demand"], stage.get(GasNodes)
    wanted = demands["demand_units_per_day"]
    unserved = stage.lp.columns(stage.label("gas deficit", demands.names, by_block=False), 0, wanted)
    stage.charge("gas_deficit", unserved * (demands["deficit_cost_per_unit"] * nodes.days))
    nodes.inject(demands.index("node"), unserved - wanted)
    stage.report(SERVED, demands.names, wanted - unserved)
    stage.report(UNSERVED, demands.names, unserved)


COMPONENT = Component(
    build, tables=(DEMAND,), outputs=(SERVED, UNSERVED), used=lambda system: system.uses("gas_demand")
)

"""Demand left unserved, in tiers of rising cost."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.errors import Fault
from hpc_sddp.system.component import Component
from hpc_sddp.system.network.demand import Demand
from hpc_sddp.system.network.nodes import Nodes
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import PERIOD, Column, TableSpec, reference

DEFICIT = TableSpec(
    "deficit",
    "Tiers of unserved demand. What a system's tiers do not cover must be served.",
    (
        PERIOD,
        reference("system", "systems", "System that the tier belongs to"),
        Column("depth", "This tier's share of the block's demand", unit="p.u.", minimum=0, maximum=1),
        Column("cost_per_mwh", "Cost of the energy not served", unit="$/MWh", minimum=0),
    ),
    key=(),
    overridden_by=("system",),
)
UNSERVED = Output("deficit", "MW", "Demand not served in each system")
BUS_UNSERVED = Output("bus_deficit", "MW", "Demand not served at each bus that has some")


def check(system: System) -> Iterator[Fault]:
    for view in system.views() if system.tables["deficit"].sound else ():
        tiers = view.tables["deficit"]
        for owner in np.flatnonzero(np.bincount(tiers.index("system"), tiers["depth"]) > 1 + 1e-3):
            own = tiers.take(tiers.index("system") == owner)
            problem = f"the depths of {own['system'][0]} add up to {own['depth'].sum():.6g}"
            cure = "Give each tier its own share of the demand, not a running total, so that they add up to 1."
            yield own.fault(len(own) - 1, "depth", problem, cure)


def price_ceiling(stage: Stage) -> Floats:
    """By system: the cost of its dearest tier when the tiers cover all demand, as one more MWh can then be shed."""
    tiers, systems = stage.tables["deficit"], len(stage.tables["systems"])
    dearest = np.zeros(systems)
    np.maximum.at(dearest, tiers.index("system"), tiers["cost_per_mwh"] * (tiers["depth"] > 0))
    return np.where(np.bincount(tiers.index("system"), tiers["depth"], systems) > 1 - 1e-9, dearest, np.inf)


def build(stage: Stage) -> None:
    tiers, systems, nodes = stage.tables["deficit"], stage.tables["systems"].names, stage.get(Nodes)
    tier, node = np.nonzero(tiers.index("system")[:, None] == nodes.system)
    most = stage.get(Demand).load[nodes.system[node]] * (nodes.share[node] * tiers["depth"][tier, None])
    unserved = stage.lp.columns(stage.label("deficit", [nodes.names[at] for at in node]), 0, most)
    stage.charge("deficit", unserved * (tiers["cost_per_mwh"][tier, None] * stage.hours))
    nodes.inject(node, unserved)
    stage.report(UNSERVED, systems, unserved.grouped(nodes.system[node], len(systems)))
    if nodes.are_buses:
        loaded = np.flatnonzero(nodes.share.any(axis=1))
        stage.report(BUS_UNSERVED, [nodes.names[at] for at in loaded], nodes.injections[-1][loaded])


COMPONENT = Component(build, tables=(DEFICIT,), outputs=(UNSERVED, BUS_UNSERVED), check=check)

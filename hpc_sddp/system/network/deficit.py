"""Demand left unserved, in tiers of rising cost."""

from collections.abc import Iterator

import numpy as np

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


def check(system: System) -> Iterator[Fault]:
    for view in system.views() if system.tables["deficit"].sound else ():
        tiers = view.tables["deficit"]
        for owner in np.flatnonzero(np.bincount(tiers.index("system"), tiers["depth"]) > 1 + 1e-3):
            own = tiers.take(tiers.index("system") == owner)
            problem = f"the depths of {own['system'][0]} add up to {own['depth'].sum():.6g}"
            cure = "Give each tier its own share of the demand, not a running total, so that they add up to 1."
            yield own.fault(len(own) - 1, "depth", problem, cure)


def build(stage: Stage) -> None:
    tiers, systems = stage.tables["deficit"], stage.tables["systems"].names
    owner = tiers.index("system")
    most = stage.get(Demand).load[owner] * tiers["depth"][:, None]
    unserved = stage.lp.columns(stage.label("deficit", tiers["system"].tolist()), 0, most)
    stage.charge("deficit", unserved * (tiers["cost_per_mwh"][:, None] * stage.hours))
    stage.get(Nodes).inject(owner, unserved)
    stage.report(UNSERVED, systems, unserved.grouped(owner, len(systems)))


COMPONENT = Component(build, tables=(DEFICIT,), outputs=(UNSERVED,), check=check)

"""Links between systems, with a limit, a cost and a loss on the energy sent."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.errors import Fault
from hpc_sddp.system.component import Component
from hpc_sddp.system.network.nodes import Nodes
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, SameAs, TableSpec, name_column, reference

LINKS = TableSpec(
    "links",
    "Interconnections, whose flow is a decision.",
    (
        name_column("link"),
        reference("from", "systems", "System at one end"),
        reference("to", "systems", "System at the other"),
        Column("capacity_mw", "Most that `from` can send", unit="MW", minimum=0, by_block=True),
        Column(
            "reverse_capacity_mw",
            "Most that `to` can send",
            default=SameAs("capacity_mw"),
            unit="MW",
            minimum=0,
            by_block=True,
        ),
        Column("cost_per_mwh", "Cost of the energy sent", default=0, unit="$/MWh", minimum=0, by_block=True),
        Column("loss", "Share of the energy sent that is lost", default=0, unit="p.u.", minimum=0, maximum=1),
    ),
)
FLOW = Output("link_flow", "MW", "Power sent over each link; negative from `to` to `from`")


def check(system: System) -> Iterator[Fault]:
    links = system.tables["links"]
    for row in np.flatnonzero((links.index("from") == links.index("to")) & (links.index("to") >= 0)):
        yield links.fault(row, "to", f"both ends of {links.names[row]} are {links['to'][row]}", "Name another system.")


def build(stage: Stage) -> None:
    links, share, nodes = stage.tables["links"], stage.installed("links")[:, None], stage.get(Nodes)
    sent = stage.lp.columns(stage.label("link flow", links.names), 0, share * links["capacity_mw"])
    returned = stage.lp.columns(stage.label("reverse link flow", links.names), 0, share * links["reverse_capacity_mw"])
    arriving = 1 - links["loss"][:, None]
    nodes.inject(links.index("from"), returned * arriving - sent)
    nodes.inject(links.index("to"), sent * arriving - returned)
    stage.charge("links", (sent + returned) * (links["cost_per_mwh"] * stage.hours))
    stage.report(FLOW, links.names, sent - returned)


COMPONENT = Component(build, tables=(LINKS,), outputs=(FLOW,), used=lambda system: system.uses("links"), check=check)

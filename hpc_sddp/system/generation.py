"""What every kind of plant shares: its place in the network, and an entry in the stage's register of generation."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.network.nodes import Nodes
from hpc_sddp.system.stage import Stage
from hpc_sddp.tables.schema import Column, reference

AVAILABILITY = Column(
    "availability", "Share of the plant that is not out of service", default=1, unit="p.u.", minimum=0, maximum=1
)
SPINNING_RESERVE = Column(
    "spinning_reserve_mw", "Capacity that is always held back", default=0, unit="MW", minimum=0, by_block=True
)


class Fleet(NamedTuple):
    """In MW, by plant and block."""

    generation: Linear
    capacity: Linear  # The most that the plant could give.


@dataclass
class Generation:
    fleets: dict[str, Fleet] = field(default_factory=dict)  # By table.


def place_columns() -> tuple[Column, ...]:
    return (
        reference("system", "systems", "System that it serves"),
        reference("bus", "buses", "Its bus in the grid; may be blank in a system of one bus", ""),
    )


def generate(stage: Stage, table: str, fleet: Fleet) -> None:
    """Feed a table's plants into the network, and register them for the rules that span plants."""
    nodes = stage.get(Nodes)
    nodes.inject(nodes.of(stage.tables[table]), fleet.generation)
    stage.get(Generation).fleets[table] = fleet


def build(stage: Stage) -> None:
    stage.put(Generation())


COMPONENT = Component(build)

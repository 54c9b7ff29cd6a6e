"""Demand that is served only while energy is cheap enough."""

from collections.abc import Iterator

from hpc_sddp.system.component import Component
from hpc_sddp.system.generation import place_columns
from hpc_sddp.system.network.nodes import Nodes
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, TableSpec, name_column
from hpc_sddp.tables.text import quoted

ELASTIC_DEMAND = TableSpec(
    "elastic_demand",
    "Segments of demand, on top of demand.csv, that buy only up to a price. What they pay is a negative cost.",
    (
        name_column("segment"),
        *place_columns(),
        Column("max_mw", "Most that it takes", unit="MW", minimum=0, by_block=True),
        Column("price_per_mwh", "Most that it pays", unit="$/MWh", minimum=0, by_block=True),
    ),
)
SERVED = Output("elastic_demand", "MW", "Power that each segment of elastic demand takes")


def notes(system: System) -> Iterator[str]:
    named = set()
    for view in system.views():
        segments, tiers = view.tables["elastic_demand"], view.tables["deficit"]
        outbids = segments["price_per_mwh"].max(axis=1)[:, None] > tiers["cost_per_mwh"]
        named |= set(segments["name"][(outbids & (segments["system"][:, None] == tiers["system"])).any(axis=1)])
    for name in sorted(named):
        yield f"The elastic demand {quoted(name)} pays more than a deficit costs, so firm demand may be cut for it."


def build(stage: Stage) -> None:
    segments, nodes = stage.tables["elastic_demand"], stage.get(Nodes)
    most = stage.installed("elastic_demand")[:, None] * segments["max_mw"]
    served = stage.lp.columns(stage.label("elastic demand", segments.names), 0, most)
    stage.charge("elastic_demand", served * (-segments["price_per_mwh"] * stage.hours))
    nodes.inject(nodes.of(segments), -served)
    stage.report(SERVED, segments.names, served)


COMPONENT = Component(
    build, tables=(ELASTIC_DEMAND,), outputs=(SERVED,), used=lambda system: system.uses("elastic_demand"), notes=notes
)

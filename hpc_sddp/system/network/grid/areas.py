"""Limits on what a group of buses may import and export."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.network.grid.circuits import Corridors, Grid
from hpc_sddp.system.network.links import Exchanges
from hpc_sddp.system.network.nodes import has_grid
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, TableSpec, name_column, reference

AREAS = TableSpec(
    "areas",
    "Electrical areas: groups of buses with limits on the net flow across their border.",
    (
        name_column("area"),
        Column("max_import_mw", "Most net import", default=np.inf, unit="MW", minimum=0, by_block=True),
        Column("max_export_mw", "Most net export", default=np.inf, unit="MW", minimum=0, by_block=True),
    ),
)
EXPORT = Output("area_export", "MW", "Net export of each area; negative for an import")


def check(system: System) -> Iterator[Fault]:
    areas, buses = system.tables["areas"], system.tables["buses"]
    for row in np.setdiff1d(np.arange(len(areas)), buses.index("area")) if buses.sound and areas.sound else ():
        yield areas.fault(row, "name", f"{areas.names[row]} has no buses", "Name it in the area column of buses.csv.")


def build(stage: Stage) -> None:
    areas, circuits, area = stage.tables["areas"], stage.tables["circuits"], stage.tables["buses"].index("area")
    inside = np.flatnonzero(area >= 0)
    member = sparse.csc_array((np.ones(len(inside)), (area[inside], inside)), shape=(len(areas), len(area)))
    leaving = (member[:, circuits.index("from")] - member[:, circuits.index("to")]).tocsr()
    nothing = over_links = Linear.of(np.zeros((len(areas), len(stage.blocks))))
    if stage.has(Exchanges):
        ends = stage.get(Exchanges).ends
        crossing = area[ends[0].node] != area[ends[1].node]
        for end in ends:
            over_links -= end.delivered.grouped(np.where(crossing, area[end.node], -1), len(areas))
    limits = -areas["max_import_mw"], areas["max_export_mw"]
    stage.get(Grid).corridors.append(
        Corridors("area export", areas.names, EXPORT, leaving, over_links, nothing, *limits)
    )


COMPONENT = Component(
    build,
    tables=(AREAS,),
    columns={"buses": (reference("area", "areas", "Electrical area that it lies in", ""),)},
    outputs=(EXPORT,),
    used=lambda system: has_grid(system) and system.uses("areas"),
    check=check,
)

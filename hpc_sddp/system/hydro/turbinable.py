"""Generation as a function of inflow: a mean flow hides peaks that a run-of-river plant cannot turbine."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.errors import Fault
from hpc_sddp.system.component import Component
from hpc_sddp.system.hydro.curves import OUTFLOW, Curve, curve_table, curves, reversals
from hpc_sddp.system.hydro.piecewise import under_curve, under_envelope
from hpc_sddp.system.hydro.water import Water
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column

TURBINABLE = Column("turbinable_m3s", "How much of it can be turbined", unit="m³/s", minimum=0, at_most=OUTFLOW.name)
CURVES = curve_table(
    "turbinable_curves", "Points of the flow that a plant can turbine against its mean outflow.", OUTFLOW, TURBINABLE
)


def from_the_origin(system: System) -> dict[int, Curve]:
    given = curves(system.tables[CURVES.name], TURBINABLE.name)
    return {plant: Curve(np.append(0, x[x > 0]), np.append(0, y[x > 0])) for plant, (x, y) in given.items()}


def build(stage: Stage) -> None:
    water, by_plant = stage.get(Water), stage.system.derived(from_the_origin)
    by_cell = {(plant, block): curve for plant, curve in by_plant.items() for block in range(len(stage.blocks))}
    for keep_under in (under_envelope, under_curve):
        keep_under(stage, "turbinable flow", by_cell, water.turbines.flow, water.outflow)


def check(system: System) -> Iterator[Fault]:
    if (points := system.tables[CURVES.name]).sound:
        yield from reversals(points, TURBINABLE.name)


COMPONENT = Component(build, tables=(CURVES,), used=lambda system: system.uses(CURVES.name), check=check)

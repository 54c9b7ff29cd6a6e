"""Thermal plants."""

from hpc_sddp.system.component import Component
from hpc_sddp.system.generation import Fleet, generate, place_columns
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.tables.schema import Column, TableSpec, name_column

THERMAL = TableSpec(
    "thermal",
    "Thermal plants.",
    (
        name_column("plant"),
        *place_columns(),
        Column("min_mw", "Least generation", default=0, unit="MW", minimum=0, at_most="capacity_mw", by_block=True),
        Column("capacity_mw", "Most generation", unit="MW", minimum=0, by_block=True),
        Column("cost_per_mwh", "Variable cost", unit="$/MWh"),
    ),
)
GENERATION = Output("thermal_generation", "MW", "Generation of each thermal plant")


def build(stage: Stage) -> None:
    plants, share = stage.tables["thermal"], stage.installed("thermal")[:, None]
    capacity = share * plants["capacity_mw"]
    generation = stage.lp.columns(stage.label("thermal generation", plants.names), share * plants["min_mw"], capacity)
    stage.charge("thermal", generation * (plants["cost_per_mwh"][:, None] * stage.hours))
    generate(stage, "thermal", Fleet(generation, capacity))
    stage.report(GENERATION, plants.names, generation)


COMPONENT = Component(build, tables=(THERMAL,), outputs=(GENERATION,), used=lambda system: system.uses("thermal"))

"""Hydro plants: what they store, turbine, spill and generate."""

from dataclasses import dataclass, field

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.generation import Fleet, generate, place_columns
from hpc_sddp.system.hydro.cascade import HM3_PER_HOUR, loops, stations
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, Kind, SameAs, TableSpec, name_column, reference

HYDRO = TableSpec(
    "hydro",
    "Hydro plants, with or without a reservoir.",
    (
        name_column("plant"),
        *place_columns(),
        Column("station", "Station that gives its lateral inflow; blank for none", Kind.TEXT, None),
        reference("turbine_to", "hydro", "Plant that its turbined water reaches; blank leaves", "", ("none",)),
        reference("spill_to", "hydro", "Plant that its spill reaches; `none` leaves", SameAs("turbine_to"), ("none",)),
        Column("min_storage_hm3", "Least storage", default=0, unit="hm³", minimum=0, at_most="max_storage_hm3"),
        Column("max_storage_hm3", "Most storage", default=0, unit="hm³", minimum=0),
        Column(
            "initial_storage_hm3",
            "Storage when the study starts",
            default=SameAs("min_storage_hm3"),
            unit="hm³",
            minimum=0,
            at_most="max_storage_hm3",
            constant=True,
        ),
        Column("max_turbine_m3s", "Limit of the turbines", unit="m³/s", minimum=0, by_block=True),
        Column("capacity_mw", "Limit of the generators", default=np.inf, unit="MW", minimum=0, by_block=True),
        Column("production_mw_per_m3s", "Production factor", unit="MW/(m³/s)", minimum=0),
    ),
)
STORAGE = Output("storage", "hm³", "Storage of each reservoir at the end of the stage", by_block=False)
INFLOW = Output("inflow", "m³/s", "Lateral inflow of each plant", by_block=False)
TURBINED = Output("turbined", "m³/s", "Flow through each plant's turbines")
SPILLED = Output("spilled", "m³/s", "Flow over each plant's spillway")
GENERATION = Output("hydro_generation", "MW", "Generation of each hydro plant")


@dataclass
class Water:
    """By plant. Flows are in m³/s and by block too; storage is in hm³."""

    start: Linear
    end: Linear
    lateral: Linear
    turbined: Linear
    spilled: Linear
    gains: list[Linear] = field(default_factory=list)  # Any other hm³ that the balance gains, or loses if negative.


def reservoirs(system: System) -> Ints:
    """The plants whose storage can ever differ from what they start with."""
    initial = system.view(0).tables["hydro"]["initial_storage_hm3"]
    limits = np.vstack([system.over_time("hydro", "min_storage_hm3"), system.over_time("hydro", "max_storage_hm3")])
    return np.flatnonzero((limits != initial).any(axis=0))


def build(stage: Stage) -> None:
    plants, share = stage.tables["hydro"], stage.installed("hydro")[:, None]
    production = plants["production_mw_per_m3s"][:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        most = share * np.fmin(plants["max_turbine_m3s"], plants["capacity_mw"] / production)
    turbined = stage.lp.columns(stage.label("turbined flow", plants.names), 0, most)
    spilled = stage.lp.columns(stage.label("spill", plants.names, by_block=False))[:, None].broadcast(turbined.shape)
    stage.charge("spill", spilled * (stage.settings.spill_cost_per_hm3 * HM3_PER_HOUR * stage.hours))

    stored, (_, station) = stage.system.derived(reservoirs), stage.system.derived(stations)
    limits = "min_storage_hm3", "max_storage_hm3", "initial_storage_hm3"
    start, end = stage.storage("storage", "hydro", stored, limits)
    fed = np.flatnonzero(station >= 0)
    lateral = stage.inflow[station[fed]].grouped(fed, len(plants))
    stage.put(Water(start.grouped(stored, len(plants)), end.grouped(stored, len(plants)), lateral, turbined, spilled))
    generate(stage, "hydro", Fleet(turbined * production, most * production))

    stage.report(STORAGE, plants["name"][stored].tolist(), end)
    for output, value in ((INFLOW, lateral), (TURBINED, turbined), (SPILLED, spilled)):
        stage.report(output, plants.names, value)
    stage.report(GENERATION, plants.names, turbined * production)


COMPONENT = Component(
    build,
    tables=(HYDRO,),
    outputs=(STORAGE, INFLOW, TURBINED, SPILLED, GENERATION),
    used=lambda system: system.uses("hydro"),
    check=lambda system: loops(system.tables["hydro"]),
)

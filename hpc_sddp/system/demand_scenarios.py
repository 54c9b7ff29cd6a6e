"""Demand that is uncertain until its stage begins."""

import numpy as np

from hpc_sddp.system.component import Component
from hpc_sddp.system.network.demand import LOAD, Demand
from hpc_sddp.system.outcomes import check_outcomes, outcomes, scenario_table
from hpc_sddp.system.stage import Stage
from hpc_sddp.tables.schema import Column, Wide

DEMAND_SCENARIOS = scenario_table(
    "demand_scenarios",
    "Uncertain demand, with one column per system. It replaces demand.csv for the systems and periods that it has.",
    Wide(Column("demand", "Mean power over the block", unit="MW", minimum=0), refers_to="systems"),
)


def build(stage: Stage) -> None:
    rows, systems = stage.tables["demand_scenarios"], stage.tables["systems"].names
    if not len(rows):
        return
    listed, forecast = np.array([systems.index(name) for name in rows.wide_names]), stage.get(Demand).load
    drawn = outcomes(rows, stage.blocks).drawn(stage, "demand", megawatts=-1).grouped(listed, len(systems))
    load = forecast * ~np.isin(np.arange(len(systems)), listed)[:, None] + drawn
    stage.put(Demand(load))
    stage.report(LOAD, systems, load - forecast)  # Adds to the forecast, which is reported already.


COMPONENT = Component(
    build,
    tables=(DEMAND_SCENARIOS,),
    used=lambda system: system.uses("demand_scenarios"),
    check=lambda system: check_outcomes(system, "demand_scenarios"),
)

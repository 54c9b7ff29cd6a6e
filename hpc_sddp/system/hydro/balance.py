"""The water balance of each plant. Its dual is the water value."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.system.component import Component
from hpc_sddp.system.hydro.cascade import HM3_PER_HOUR, to_the_sea
from hpc_sddp.system.hydro.plants import Water
from hpc_sddp.system.outputs import Output, Rule
from hpc_sddp.system.prices import MARGIN, dearest_thermal_cost, highest_deficit_cost
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System

WATER_VALUE = Output("water_value", "$/hm³", "Saving from one more hm³ at each plant", by_block=False)
SHORTFALL = Rule("shortfall", "hm³", "Water added to close a balance", by_block=False)


def shortfall_prices(system: System) -> Floats:
    """Per hm³ and plant: just above the most that the water can be worth, so that none is ever made up for gain."""
    if system.settings.shortfall_cost_per_hm3 is not None:
        return np.full(len(system.tables["hydro"]), system.settings.shortfall_cost_per_hm3)
    dearest = max(system.derived(highest_deficit_cost), system.derived(dearest_thermal_cost))
    energy = system.over_time("hydro", "production_mw_per_m3s").max(axis=0) / HM3_PER_HOUR
    return MARGIN * np.maximum(to_the_sea(system, dearest * energy), dearest)


def build(stage: Stage) -> None:
    plants, water, volume = stage.tables["hydro"], stage.get(Water), HM3_PER_HOUR * stage.hours
    shortfall = stage.violation(SHORTFALL, plants.names, stage.system.derived(shortfall_prices))
    gained = sum(water.gains, shortfall + water.lateral * volume.sum())
    for flow, route in ((water.turbined, "turbine_to"), (water.spilled, "spill_to")):
        released = (flow * volume).sum(axis=1)
        gained += released.grouped(plants.index(route), len(plants)) - released
    label = stage.label("water balance", plants.names, by_block=False)
    stage.report(WATER_VALUE, plants.names, stage.lp.rows(label, water.start + gained - water.end, 0, 0))


COMPONENT = Component(build, outputs=(WATER_VALUE, SHORTFALL), used=lambda system: system.uses("hydro"))

"""What each plant can turbine, and what that generates."""

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.generation import Fleet, generate
from hpc_sddp.system.hydro.service import services
from hpc_sddp.system.hydro.storage_curves import production_range
from hpc_sddp.system.hydro.tailrace import factor_losses, generation_curves
from hpc_sddp.system.hydro.water import Turbines
from hpc_sddp.system.stage import Stage


def run_turbines(stage: Stage) -> Turbines:
    plants, share = stage.tables["hydro"], stage.installed("hydro")[:, None]
    available = (plants["availability"] * stage.system.derived(services)[stage.index].operating)[:, None]
    generators, reserve = np.where(available > 0, plants["capacity_mw"], 0) * available, plants["spinning_reserve_mw"]
    low, high = production_range(stage)
    factor, loose = high[:, None], _spill_is_no_substitute(stage) & (low < high)
    limit = np.where((generators > 0) | (factor == 0), plants["max_turbine_m3s"] * available, 0)

    peak = limit * factor
    for (plant, block), curve in generation_curves(stage.system, high, limit).items():
        peak[plant, block], loose[plant] = curve.y.max(), True
    capacity = np.maximum(np.minimum(peak, generators) - reserve, 0)
    most = np.divide(capacity, factor, out=limit.copy(), where=(capacity < peak) & ~loose[:, None])
    flow = stage.lp.columns(stage.label("turbined flow", plants.names), 0, share * most)
    generation = flow * (factor * ~loose[:, None])
    if loose.any():
        generation += _between_factors(stage, flow, share * (capacity * loose[:, None]), loose, (low, high))
    generate(stage, "hydro", Fleet(generation, share * capacity))
    if plants["cost_per_mwh"].any():
        stage.charge("hydro", generation * (plants["cost_per_mwh"][:, None] * stage.hours))
    return Turbines(flow, generation, limit, high)


def _spill_is_no_substitute(stage: Stage) -> Flags:
    """At its best factor a plant needs less water for its generators, and training may spill the rest.

    That is a relaxation of the real plant only where spilling is as good as turbining.
    """
    plants = stage.tables["hydro"]
    diverts = np.maximum(plants.index("turbine_to"), -1) != np.maximum(plants.index("spill_to"), -1)
    return np.asarray(diverts | plants["min_turbine_m3s"].any(axis=1) | (stage.settings.spill_cost_per_hm3 > 0))


def _between_factors(
    stage: Stage, flow: Linear, capacity: Linear, loose: Flags, factors: tuple[Floats, Floats]
) -> Linear:
    """Generation as columns of its own, for the plants whose factor is only known to lie in a range."""
    names, low, high = stage.tables["hydro"].names, factors[0].copy(), factors[1]
    for plant, loss in stage.system.derived(factor_losses).items():
        low[plant] = max(low[plant] - loss.y.max(), 0)
    generation = stage.lp.columns(stage.label("hydro generation", names), 0, capacity)
    floor = np.where(loose, 0, -np.inf)[:, None]
    stage.lp.rows(stage.label("highest production factor", names), flow * high[:, None] - generation, floor)
    stage.lp.rows(stage.label("lowest production factor", names), generation - flow * low[:, None], floor)
    return generation

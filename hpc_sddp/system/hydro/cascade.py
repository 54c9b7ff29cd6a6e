"""Which way the water goes, and what it can generate on the way."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats, Ints
from hpc_sddp.common.errors import Fault
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import BLANK
from hpc_sddp.tables.table import Table
from hpc_sddp.tables.text import fold

HM3_PER_HOUR = 0.0036  # Of a flow of 1 m³/s.
ROUTES = ("turbine_to", "spill_to", "filtration_to")


def downstream_first(system: System) -> list[int]:
    return list(TopologicalSorter(_receivers(system.tables["hydro"])).static_order())


def loops(plants: Table) -> Iterator[Fault]:
    receivers = _receivers(plants)
    while True:
        try:
            TopologicalSorter(receivers).prepare()
            return
        except CycleError as error:
            loop = error.args[1][::-1]
        route = next(route for route in ROUTES if plants.index(route)[loop[0]] == loop[1])
        path = " → ".join(plants.names[plant] for plant in loop)
        yield plants.fault(loop[0], route, f"the cascade runs in a loop: {path}", "Send one of them elsewhere.")
        receivers[loop[0]].discard(loop[1])


def to_the_sea(
    system: System,
    turbining: Floats,
    passing: Floats | float = 0,
    withdrawing: Floats | float = 0,
    seeping: Flags | bool = False,
) -> Floats:
    """The most that water gains from each plant on, by its best route.

    The arguments are what it gains in a plant's turbines, by passing the plant in any way, and by being withdrawn
    there, and whether it may leave by filtration.
    """
    plants = system.tables["hydro"]
    turbine_to, spill_to, filtration_to = (plants.index(route) for route in ROUTES)
    columns = turbining, passing, withdrawing, turbine_to, spill_to, np.where(seeping, filtration_to, BLANK)
    rows = list(zip(*(column.tolist() for column in np.broadcast_arrays(*columns)), strict=True))
    gain = [0.0] * (len(plants) + 2)  # The two spare places are what BLANK and KEYWORD index.
    for plant in system.derived(downstream_first):
        own, any_way, taken, turbined, spilled, filtered = rows[plant]
        gain[plant] = max(taken, any_way + max(own + gain[turbined], gain[spilled], gain[filtered]))
    return np.array(gain[:-2])


def reach(system: System) -> Flags:
    """By plant and plant: whether water can go from the first to the second. A plant reaches itself."""
    receivers = _receivers(system.tables["hydro"])
    reached = np.eye(len(receivers), dtype=bool)
    for plant in system.derived(downstream_first):
        reached[plant] |= reached[list(receivers[plant])].any(axis=0)
    return reached


def stations(system: System) -> tuple[tuple[str, ...], Ints]:
    """The stations that the plants name, and the position of each plant's among them, or -1."""
    named = system.tables["hydro"]["station"]
    names = {fold(name): name for name in named if name}
    places = {key: place for place, key in enumerate(names)}
    return tuple(names.values()), np.array([places.get(fold(name), -1) for name in named], np.int64)


def station_megawatts(system: System) -> Floats:
    """What one more m³/s at each station can generate on its way to the sea."""
    names, station = system.derived(stations)
    production = to_the_sea(system, system.over_time("hydro", "production_mw_per_m3s").max(axis=0))
    return np.bincount(station[station >= 0], production[station >= 0], len(names)).astype(float)


def _receivers(plants: Table) -> dict[int, set[int]]:
    routes = np.column_stack([plants.index(route) for route in ROUTES]).tolist()
    return {plant: {receiver for receiver in receivers if receiver >= 0} for plant, receivers in enumerate(routes)}

"""Which way the water goes, and what it can generate on the way."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.errors import Fault
from hpc_sddp.system.system import System
from hpc_sddp.tables.table import Table
from hpc_sddp.tables.text import fold

HM3_PER_HOUR = 0.0036  # Of a flow of 1 m³/s.
ROUTES = ("turbine_to", "spill_to")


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


def to_the_sea(system: System, turbining: Floats, passing: Floats | float = 0) -> Floats:
    """The most that water gains from each plant on, given what turbining it and what passing it in any way gain."""
    plants = system.tables["hydro"]
    turbine_to, spill_to = (plants.index(route).tolist() for route in ROUTES)
    gain = [0.0] * (len(plants) + 2)  # The two spare places are what BLANK and KEYWORD index.
    own, any_way = turbining.tolist(), (np.zeros(len(plants)) + passing).tolist()
    for plant in system.derived(downstream_first):
        gain[plant] = any_way[plant] + max(own[plant] + gain[turbine_to[plant]], gain[spill_to[plant]])
    return np.array(gain[:-2])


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

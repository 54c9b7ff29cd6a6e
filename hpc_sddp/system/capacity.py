"""The installed power of plants, as the tables give it."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.system.system import View

POWER_COLUMNS = {"hydro": "capacity_mw", "thermal": "capacity_mw", "renewables": "capacity_mw", "batteries": "power_mw"}


def by_block(values: Floats) -> Floats:
    """A column of a stage's table, by row and then by block or once for all blocks."""
    return values if values.ndim > 1 else values[:, None]


def plant_megawatts(view: View, table: str) -> Floats:
    """By plant and block, before outages. A candidate counts as built."""
    plants = view.tables[table]
    power = by_block(plants[POWER_COLUMNS[table]])
    if table == "hydro":
        power = np.fmin(power, by_block(plants["max_turbine_m3s"]) * by_block(plants["production_mw_per_m3s"]))
    return np.broadcast_to(power, (len(plants), len(view.blocks)))


def by_system(view: View, table: str, values: Floats, column: str = "system") -> Floats:
    """Values by row and block, added up over the rows that name each system."""
    total = np.zeros((len(view.tables["systems"]), len(view.blocks)))
    np.add.at(total, view.tables[table].index(column), values)
    return total

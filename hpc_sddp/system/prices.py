"""Reference prices, from which default penalties derive."""

import numpy as np

from hpc_sddp.system.system import System

MARGIN = 1.1  # A default penalty is this much dearer than what it must outbid.


def dearest_thermal_cost(system: System) -> float:
    """Per MWh, in any stage."""
    return float(np.nanmax(system.over_time("thermal", "cost_per_mwh"), initial=0))


def highest_deficit_cost(system: System) -> float:
    """Per MWh, in any stage. A case that prices no deficit gets ten times its dearest thermal plant."""
    highest = max(view.tables["deficit"]["cost_per_mwh"].max(initial=0) for view in system.views())
    return float(highest or 10 * system.derived(dearest_thermal_cost) or 1000)

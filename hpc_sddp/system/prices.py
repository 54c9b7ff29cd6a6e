"""Reference prices, from which default penalties derive."""

from hpc_sddp.system.network.deficit import must_serve
from hpc_sddp.system.network.nodes import has_grid
from hpc_sddp.system.system import System
from hpc_sddp.system.thermal.costs import dearest_cost

MARGIN = 1.1  # A default penalty is this much dearer than what it must outbid.
_HEADROOM = 10  # Where prices have no bound that is known beforehand.


def dearest_thermal_cost(system: System) -> float:
    """Per MWh, in any stage, with fuel and CO₂."""
    return dearest_cost(system)


def highest_deficit_cost(system: System) -> float:
    """Per MWh, in any stage. A case that prices no deficit gets ten times its dearest thermal plant."""
    highest = max(view.tables["deficit"]["cost_per_mwh"].max(initial=0) for view in system.views())
    highest = highest or 10 * system.derived(dearest_thermal_cost) or 1000
    if system.uses("elastic_demand"):  # Leaving it unserved is a deficit too, at its price.
        highest = max(highest, system.over_time("elastic_demand", "price_per_mwh").max())
    return float(highest)


def highest_energy_worth(system: System) -> float:
    """Per MWh: what made-up energy must outbid. In a congested loop, one MW at the right bus lets several through."""
    thermal = system.derived(dearest_thermal_cost) * (_HEADROOM if system.derived(must_serve) else 1)
    may_loop = has_grid(system) and len(system.tables["circuits"]) > 2
    return max(system.derived(highest_deficit_cost), thermal) * (_HEADROOM if may_loop else 1)

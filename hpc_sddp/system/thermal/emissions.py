"""CO₂ from thermal plants, and its cost."""

from collections.abc import Iterator

from hpc_sddp.system.component import Component
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.system.thermal.burners import BURNER_TABLES, burners_by_stage
from hpc_sddp.system.thermal.costs import co2_cost
from hpc_sddp.system.thermal.plants import Firing
from hpc_sddp.tables.schema import Column

CO2_COST = Column("co2_cost_per_t", "Price of the CO₂ that its plants emit", default=0, unit="$/t", minimum=0)
EMISSIONS = Output("emissions", "tCO₂", "CO₂ emitted by each thermal plant", by_block=False)


def used(system: System) -> bool:
    rated = any(system.uses(table, "emission_t_per_mwh", "emission_coefficient") for table in BURNER_TABLES)
    priced = system.uses("systems", CO2_COST.name)
    return system.uses("thermal") and (rated or priced or system.uses("fuels", "emission_t_per_unit"))


def notes(system: System) -> Iterator[str]:
    if not any(burners.emission.any() for burners in system.derived(burners_by_stage)):
        yield "No plant emits CO₂. Give fuels emission_t_per_unit, or plants emission_t_per_mwh."


def build(stage: Stage) -> None:
    firing, plants = stage.get(Firing), stage.tables["thermal"]
    burners = firing.burners
    stage.charge("co2", firing.segments * (co2_cost(stage.system.view(stage.index), burners) * stage.hours))
    tonnes = (firing.per_hour(burners.emission) * stage.hours).sum(axis=1)
    stage.report(EMISSIONS, plants.names, tonnes.grouped(burners.plant, len(plants)))


COMPONENT = Component(build, columns={"systems": (CO2_COST,)}, outputs=(EMISSIONS,), used=used, notes=notes)

"""What a project costs: its investment spread over its life as an annuity, of which the horizon pays its part."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.system.projects import capacities, stage_years
from hpc_sddp.system.system import System

_KW_PER_MW = 1000


class Costs(NamedTuple):
    """Of whole projects, each entering in a given stage."""

    outlay: Floats  # Investment and grid connection, before interest.
    annual: Floats  # The annuity with operation and maintenance, due at the end of each year of its life.
    present: Floats  # Of the years within the horizon, at the start of the study.


def annuity_factor(rate: float, years: Floats) -> Floats:
    """The value now of 1 at the end of each of these years."""
    return -np.expm1(-years * np.log1p(rate)) / rate if rate else years


def payments(system: System, project: int) -> tuple[Floats, Floats]:
    """When the outlay is paid, in years from the entry, and the share of each payment."""
    table = system.tables["project_payments"]
    own = table.take(table.index("project") == project)
    if not len(own):
        return np.zeros(1), np.ones(1)
    return own["year"] - 1 - system.tables["projects"]["construction_years"][project], own["share"] / own["share"].sum()


def entry_costs(system: System, projects: Ints, stages: Ints, horizon: int) -> Costs:
    """`horizon` is the number of stages that are paid for."""
    rate, kilowatts = system.settings.discount_rate, _KW_PER_MW * system.derived(capacities)[projects]
    investment, grid, upkeep, life = (
        system.over_time("projects", column)[stages, projects]
        for column in ("investment", "grid_cost_per_kw", "om_cost_per_kw_year", "lifetime_years")
    )
    schedules = (payments(system, project) for project in range(len(system.tables["projects"])))
    interest = np.array([shares @ (1.0 + rate) ** -years for years, shares in schedules])[projects]
    outlay = investment + grid * kilowatts
    annual = outlay * interest / annuity_factor(rate, life) + upkeep * kilowatts
    at_entry = annual * annuity_factor(rate, np.minimum(life, (horizon - stages) * stage_years(system)))
    return Costs(outlay, annual, at_entry * (1.0 + rate) ** (-stages / system.calendar.per_year))

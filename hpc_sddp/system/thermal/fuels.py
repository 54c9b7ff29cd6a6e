"""Fuels: how much of each is burnt, and the limits on that."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System, View
from hpc_sddp.system.thermal.burners import BURNER_TABLES
from hpc_sddp.system.thermal.checks import Finding, in_any_stage
from hpc_sddp.system.thermal.costs import stocked_fuels
from hpc_sddp.system.thermal.plants import Firing
from hpc_sddp.tables.schema import Column, TableSpec, name_column
from hpc_sddp.tables.table import Table

FUELS = TableSpec(
    "fuels",
    "Fuels, each measured in a unit of your choice.",
    (
        name_column("fuel"),
        Column(
            "price_per_unit",
            "Price of any amount; blank if only contracts, stores or the gas network supply it",
            default=None,
            unit="$/unit",
            minimum=0,
        ),
        Column(
            "energy_kcal_per_unit",
            "Energy content, for heat rates in kcal/kWh",
            default=None,
            unit="kcal/unit",
            minimum=0,
            positive=True,
        ),
        Column("emission_t_per_unit", "CO₂ from burning it", default=0, unit="t/unit", minimum=0),
        Column("max_units_per_stage", "Most that may be burnt in a stage", default=None, unit="units", minimum=0),
        Column(
            "max_units_per_hour",
            "Most that may be burnt an hour",
            default=None,
            unit="units/h",
            minimum=0,
            by_block=True,
        ),
    ),
)
CONSUMPTION = Output("fuel_consumption", "units", "Amount of each fuel burnt", by_block=False)


@dataclass
class FuelLedger:
    """In units an hour, by fuel and block."""

    burnt: Linear
    supplies: list[Linear] = field(default_factory=list)

    def supply(self, fuel: Ints, rate: Linear) -> None:
        self.supplies.append(rate.grouped(fuel, len(self.burnt)))


def check(system: System) -> Iterator[Fault]:
    def findings(fuels: Table, view: View) -> Iterator[Finding]:
        stocked, (piped, bought) = stocked_fuels(system), np.zeros((2, len(fuels)), bool)
        for burners in (system.tables[table] for table in BURNER_TABLES):
            fuel = burners.index("fuel")
            from_network = (burners.index("gas_node") >= 0) & (system.settings.gas_costing == "network")
            piped[fuel[(fuel >= 0) & from_network]] = bought[fuel[(fuel >= 0) & ~from_network]] = True
        unpriced = bought & ~stocked & np.isnan(fuels["price_per_unit"])
        yield unpriced, "price_per_unit", "has no price", "Give one, or a contract in fuel_contracts."
        cure = 'Set gas_costing = "plants", or give the plants on gas nodes a fuel of their own.'
        yield piped & stocked, "name", "has a contract or a store, but is paid for through the gas network", cure
        unused = fuels.given["shortage_cost_per_unit"] & ~stocked
        yield unused, "shortage_cost_per_unit", "has no contract or store that could run short", "Leave it blank."

    return in_any_stage(system, "fuels", findings, *BURNER_TABLES, "fuel_contracts", "fuel_storage")


def build(stage: Stage) -> None:
    fuels = stage.tables["fuels"]
    rate = Linear.of(np.zeros((len(fuels), len(stage.blocks))))
    if stage.has(Firing):
        firing = stage.get(Firing)
        rate = firing.per_hour(firing.burners.heat_rate).grouped(firing.burners.fuel, len(fuels))
    total = (rate * stage.hours).sum(axis=1)
    label = stage.label("limit on fuel per stage", fuels.names, by_block=False)
    stage.lp.rows(label, total, upper=fuels["max_units_per_stage"])
    stage.lp.rows(stage.label("limit on fuel per hour", fuels.names), rate, upper=fuels["max_units_per_hour"])
    stage.put(FuelLedger(rate))
    stage.report(CONSUMPTION, fuels.names, total)


COMPONENT = Component(
    build, tables=(FUELS,), outputs=(CONSUMPTION,), used=lambda system: system.uses("fuels"), check=check
)

"""Fields, terminals and imports that feed the gas network."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.errors import Fault
from hpc_sddp.system.component import Component
from hpc_sddp.system.gas.nodes import PER_DAY, GasNodes, charge_network, daily
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System, View
from hpc_sddp.system.thermal.checks import Finding, in_any_stage
from hpc_sddp.tables.schema import Column, TableSpec, name_column, reference
from hpc_sddp.tables.table import Table

PRODUCTION = TableSpec(
    "gas_production",
    "Sources of gas. A node may have several.",
    (
        name_column("source"),
        reference("node", "gas_nodes", "Node that it feeds"),
        daily("min_units_per_day", "Least production", 0, at_most="max_units_per_day"),
        daily("max_units_per_day", "Most production"),
        Column(
            "cost_per_unit", "Cost of the gas, when gas_costing is `network`", default=None, unit="$/unit", minimum=0
        ),
    ),
)
PRODUCED = Output("gas_production", PER_DAY, "Production of each source of gas", by_block=False)


def check(system: System) -> Iterator[Fault]:
    def findings(sources: Table, view: View) -> Iterator[Finding]:
        unpriced = np.isnan(sources["cost_per_unit"]) & (system.settings.gas_costing == "network")
        cure = 'Give one, or set gas_costing = "plants" so that plants pay their fuel\'s price.'
        yield unpriced, "cost_per_unit", "has no cost", cure

    return in_any_stage(system, "gas_production", findings)


def build(stage: Stage) -> None:
    sources, share = stage.tables["gas_production"], stage.installed("gas_production")
    label = stage.label("gas production", sources.names, by_block=False)
    produced = stage.lp.columns(label, share * sources["min_units_per_day"], share * sources["max_units_per_day"])
    stage.get(GasNodes).inject(sources.index("node"), produced)
    charge_network(stage, "gas_production", produced, sources["cost_per_unit"])
    stage.report(PRODUCED, sources.names, produced)


COMPONENT = Component(
    build, tables=(PRODUCTION,), outputs=(PRODUCED,), used=lambda system: system.uses("gas_production"), check=check
)

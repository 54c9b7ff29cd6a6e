"""Faults in the way that a plant's cost is given. Nothing that is written may go unused."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from hpc_sddp.common.arrays import Flags
from hpc_sddp.common.errors import Fault
from hpc_sddp.system.system import System, View
from hpc_sddp.system.thermal.burners import (
    BURNER_TABLES,
    COST,
    HEAT_RATE,
    HEAT_RATE_KCAL,
    RATES,
    SEGMENTS,
    looked_up,
)
from hpc_sddp.tables.table import Table

_EITHER = f"Give either {COST}, or a fuel and {HEAT_RATE}."
Finding = tuple[Flags, str, str, str]  # The rows at fault, the column, what follows the row's name, and the cure.


def in_any_stage(
    system: System, table: str, find: Callable[[Table, View], Iterable[Finding]], *needs: str
) -> Iterator[Fault]:
    """The first fault of each row, in the first stage that has one. `needs` are the other tables that `find` reads."""
    tables = {table, *needs}
    if not system.uses(table) or not all(system.tables[name].sound for name in (*tables, "changes")):
        return
    reported = np.zeros(len(system.tables[table]), bool)
    for stage in range(system.stages if tables & set(system.tables["changes"]["table"]) else 1):
        view = system.view(stage)
        rows = view.tables[table]
        for faulty, column, problem, cure in find(rows, view):
            for row in np.flatnonzero(faulty & ~reported):
                fault = rows.fault(row, column, f"{rows.names[row]} {problem}", cure)
                yield replace(fault, problem=f"in {view.period}, {fault.problem}") if stage else fault
            reported |= faulty


def check_burners(system: System) -> Iterator[Fault]:
    for table in BURNER_TABLES:
        yield from in_any_stage(system, table, _findings, "fuels")
        rows = system.tables[table]
        # A plain blank is reported beside other faults too, unless the whole column is missing or a change may fill it.
        if rows.given[COST].any() and COST not in system.tables["changes"]["field"]:
            for row in np.flatnonzero(~rows.given[COST] & ~rows.given["fuel"] & (rows["name"] != "")):
                yield rows.fault(row, COST, f"{rows.names[row]} has no cost", _EITHER)


def _findings(rows: Table, view: View) -> Iterator[Finding]:
    given, fuelled = rows.given, rows.index("fuel") >= 0
    yield ~fuelled & ~_filled(rows, COST), COST, "has no cost", _EITHER
    yield fuelled & given[COST], COST, "has both a whole cost and a fuel", f"{_EITHER} Add om_cost_per_mwh to a fuel."
    rated = _filled(rows, HEAT_RATE) | _filled(rows, HEAT_RATE_KCAL)
    yield fuelled & ~rated, HEAT_RATE, "has a fuel but no heat rate", f"Give {HEAT_RATE} or {HEAT_RATE_KCAL}."
    yield given[HEAT_RATE] & given[HEAT_RATE_KCAL], HEAT_RATE_KCAL, "has two heat rates", "Leave one blank."
    for column in (*RATES[1:], "om_cost_per_mwh", "transport_cost_per_unit", "emission_coefficient", "gas_node"):
        cure = f"Leave it blank, since {COST} is the whole cost, or give a fuel and a heat rate in place of that."
        yield ~fuelled & given[column], column, f"has {column} but no fuel", cure
    unknown = np.isnan(looked_up(view.tables["fuels"]["energy_kcal_per_unit"], rows.index("fuel")))
    cure = f"Give the fuel energy_kcal_per_unit, or use {HEAT_RATE}."
    yield given[HEAT_RATE_KCAL] & unknown, HEAT_RATE_KCAL, "burns a fuel with no energy content", cure
    both = given["emission_t_per_mwh"] & given["emission_coefficient"]
    yield both, "emission_coefficient", "has its own emission rate too", "Leave one blank."
    yield from _segment_findings(rows)


def _segment_findings(rows: Table) -> Iterator[Finding]:
    for number, prefix in enumerate(SEGMENTS[1:], 2):
        started = rows.given[f"{prefix}from"]
        for rate in RATES:
            column = prefix + rate
            problem = f"has no {rate} for its first segment"
            yield rows.given[column] & ~rows.given[rate], column, problem, "Give all segments in the same way."
            cure = "Give the share of the capacity at which it starts."
            yield rows.given[column] & ~started, f"{prefix}from", f"has no start for segment {number}", cure
            missing = started & rows.given[rate] & ~_filled(rows, column)
            yield missing, column, f"has no {rate} for segment {number}", f"Give it, or leave {prefix}from blank."
    disorder = rows.given["segment_3_from"] & ~(rows["segment_2_from"] < rows["segment_3_from"])
    cure = "Give each start as a share of the whole capacity, with segment_2_from the lower."
    yield disorder, "segment_3_from", "has a third segment that does not follow a second", cure


def _filled(rows: Table, column: str) -> Flags:
    """In every block."""
    return np.asarray(~np.isnan(rows[column]).any(axis=1))

"""Tables of scenarios: what may happen in a stage, by block, to several things at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.network.demand import BLOCK, unknown_blocks
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import FRACTION, PERIOD, Column, Kind, TableSpec, Wide
from hpc_sddp.tables.table import Table
from hpc_sddp.tables.text import fold, quoted

_ROUNDING = 2e-3  # Probabilities typed with three decimals may miss 1 by this much.


class Outcomes(NamedTuple):
    probability: Floats  # By scenario.
    values: Floats  # By scenario, thing and block.

    def drawn(self, stage: Stage, name: str, megawatts: float, share: Linear | None = None) -> Linear:
        """The values of the scenario that a solve is given. Only things on which the scenarios differ take inputs."""
        share = Linear.of(np.ones((self.values.shape[1], 1))) if share is None else share
        differs = (self.values != self.values[0]).any(axis=(0, 2))
        certain = share * (self.values[0] * ~differs[:, None])
        if not differs.any():
            return certain
        worth = megawatts * stage.hours / stage.hours.sum()
        inputs = stage.uncertain(name, self.probability, self.values[:, differs], worth, share[differs])
        return certain + inputs.grouped(np.flatnonzero(differs), len(differs))


def scenario_table(name: str, help: str, wide: Wide) -> TableSpec:
    columns = (
        PERIOD,
        Column("scenario", "Number or name of the scenario; blank if there is only one", Kind.TEXT, None),
        Column("probability", "Its chance; equal when blank", default=None, unit=FRACTION, minimum=0, maximum=1),
        BLOCK,
    )
    return TableSpec(name, help, columns, key=("period", "scenario", "block"), wide=wide)


def outcomes(rows: Table, blocks: tuple[str, ...]) -> Outcomes:
    """From the rows that hold in a stage. The things are the table's wide columns."""
    scenario = _numbered(rows)
    chance = np.nan_to_num(_probabilities(rows, scenario), nan=1.0)
    return Outcomes(chance / chance.sum(), rows.wide[_rows_by_block(rows, scenario, blocks)].transpose(0, 2, 1))


def check_outcomes(system: System, name: str) -> Iterator[Fault]:
    table = system.tables[name]
    if not len(table):
        return
    misnamed = list(unknown_blocks(system, table))
    yield from misnamed
    if misnamed or not table.sound:
        return
    if not table.wide_names:
        yield table.fault(None, None, "the table has no column of values", "Add one, or remove the file.")
    seen = set()
    for view in system.views():
        rows = view.tables[name]
        if len(rows) and (key := (rows.rows[0], view.blocks)) not in seen:
            seen.add(key)
            yield from _check_blocks(rows, view.blocks)
            yield from _check_probabilities(rows)


def _check_blocks(rows: Table, blocks: tuple[str, ...]) -> Iterator[Fault]:
    scenario = _numbered(rows)
    if (unnamed := rows["scenario"] == "").any() and not unnamed.all():
        problem = "this row names no scenario, but others of its period do"
        yield rows.fault(unnamed.argmax(), "scenario", problem, "Name the scenario in every row.")
        return
    for lacking, block in np.argwhere(_rows_by_block(rows, scenario, blocks) < 0)[:1]:
        problem = f"this row's scenario has no row for block {quoted(blocks[block])} in its period"
        cure = "Add one, or a row with a blank block. A period's dated rows replace all the rows of its season."
        yield rows.fault((scenario == lacking).argmax(), "block", problem, cure)


def _check_probabilities(rows: Table) -> Iterator[Fault]:
    scenario = _numbered(rows)
    chance = _probabilities(rows, scenario)
    if (clash := rows["probability"] < chance[scenario]).any():
        problem = f"another row gives this scenario the probability {chance[scenario[clash.argmax()]]:.6g}"
        yield rows.fault(clash.argmax(), "probability", problem, "Give the same in all of its blocks.")
    elif (blank := np.isnan(chance[scenario])).any() and not blank.all():
        problem = "this scenario has no probability, but others of its period have"
        yield rows.fault(blank.argmax(), "probability", problem, "Give it for all of them, or for none.")
    elif abs(chance.sum() - 1) > _ROUNDING:
        problem = f"the probabilities of this period's {len(chance)} scenarios add up to {chance.sum():.6g}"
        yield rows.fault(0, "probability", problem, "Make them add up to 1.")


def _numbered(rows: Table) -> Ints:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in rows["scenario"]], np.int64)


def _probabilities(rows: Table, scenario: Ints) -> Floats:
    """NaN for a scenario none of whose rows gives one."""
    chance = np.full(scenario.max() + 1, np.nan)
    np.fmax.at(chance, scenario, rows["probability"])
    return chance


def _rows_by_block(rows: Table, scenario: Ints, blocks: tuple[str, ...]) -> Ints:
    """By scenario and block, the row that holds, or -1. A named block beats a blank one."""
    chosen = np.full((scenario.max() + 1, len(blocks)), -1)
    general = np.flatnonzero(rows["block"] == "")
    chosen[scenario[general]] = general[:, None]
    places = {fold(block): place for place, block in enumerate(blocks)}
    for block in set(rows["block"]):
        if (place := places.get(fold(block))) is not None:
            named = np.flatnonzero(rows["block"] == block)
            chosen[scenario[named], place] = named
    return chosen

"""Capacity that a group of plants keeps idle, against a rise in demand or the loss of a plant."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats
from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear, concatenate
from hpc_sddp.system.component import Component
from hpc_sddp.system.network.demand import Demand
from hpc_sddp.system.outputs import Output, Rule
from hpc_sddp.system.plant_groups import PENALTY, Plants, empty_groups, members_table, penalties
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import FRACTION, Column, Kind, TableSpec, name_column, reference
from hpc_sddp.tables.text import quoted

RESERVES = TableSpec(
    "reserves",
    "Soft requirements, in each block, on the idle capacity of a group of plants.",
    (
        name_column("reserve"),
        Column(
            "kind",
            "What it covers: a share of the `demand`, or the loss of any one plant `outside` or `inside` its group",
            Kind.TEXT,
            "demand",
            choices=("demand", "outside", "inside"),
        ),
        reference("system", "systems", "The system whose demand or outside plants it covers; blank for all", ""),
        Column("demand_share", "For kind `demand`", default=0, unit=FRACTION, minimum=0, maximum=1, by_block=True),
        Column("min_mw", "Least idle capacity, whatever the kind asks", default=0, unit="MW", minimum=0, by_block=True),
        PENALTY,
    ),
)
MEMBERS = members_table("reserve_members", "reserve", "reserves")
HELD = Output("reserve", "MW", "Idle capacity of the plants of each reserve")
PRICE = Output("reserve_price", "$/MWh", "Cost of asking each reserve for one more MW for an hour")
SHORTAGE = Rule("reserve", "MW", "Reserve below its requirement")


def check(system: System) -> Iterator[Fault]:
    reserves = system.tables["reserves"]
    if not (len(reserves) and reserves.sound):
        return
    yield from empty_groups(reserves, system.tables["reserve_members"], "reserve")
    shared = system.over_time("reserves", "demand_share").any(axis=0)
    for row in np.flatnonzero(shared & (reserves["kind"] != "demand")):
        problem = f"a reserve of kind {reserves['kind'][row]} takes no share of the demand"
        yield reserves.fault(row, "demand_share", problem, "Leave it blank, and add a reserve of kind demand.")
    for row in np.flatnonzero((reserves["system"] != "") & (reserves["kind"] == "inside")):
        problem = "a reserve of kind inside covers its own plants, wherever they are"
        yield reserves.fault(row, "system", problem, "Leave it blank.")


def notes(system: System) -> Iterator[str]:
    reserves = system.tables["reserves"]
    asked = (system.over_time("reserves", "demand_share") + system.over_time("reserves", "min_mw")).any(axis=0)
    for name in reserves["name"][~asked & (reserves["kind"] == "demand")]:
        yield f"The reserve {quoted(name)} has neither demand_share nor min_mw in any stage, so it asks for nothing."


def _needs(stage: Stage, row: int, plants: Plants, member: Flags) -> tuple[list[str], Linear]:
    """What one reserve must cover, each alone, in MW by block."""
    reserves = stage.tables["reserves"]
    kind, system = reserves["kind"][row], reserves.index("system")[row]
    if kind == "demand":
        load = stage.get(Demand).load
        return ["demand"], ((load.sum(axis=0) if system < 0 else load[system]) * reserves["demand_share"][row])[None]
    if kind == "inside":
        # The others cover a member's generation just when the whole group's idle capacity covers its capacity.
        return np.array(plants.names)[member].tolist(), plants.capacity[member]
    large = (plants.capacity.varies() | (plants.capacity.constant > reserves["min_mw"][row])).any(axis=1)
    covered = ~member & large & ((plants.system == system) | (system < 0))
    return np.array(plants.names)[covered].tolist(), plants.generation[covered]


def _required(stage: Stage, plants: Plants, membership: Flags) -> Linear:
    """The largest need of each reserve. Needs that are plain numbers take no row, and the others take a short one."""
    reserves = stage.tables["reserves"]
    names, each = zip(*(_needs(stage, row, plants, member) for row, member in enumerate(membership)), strict=True)
    owner, needs = np.repeat(np.arange(len(reserves)), list(map(len, names))), concatenate(each)
    varies = needs.varies()
    floor: Floats = reserves["min_mw"].copy()
    np.maximum.at(floor, owner, np.where(varies, 0, needs.constant))
    room = np.zeros(floor.shape)
    np.maximum.at(room, owner, np.where(varies, np.inf, 0))
    required = stage.lp.columns(stage.label("reserve requirement", reserves.names), 0, room) + floor
    pairs = [f"{reserve} for {name}" for reserve, own in zip(reserves.names, names, strict=True) for name in own]
    stage.lp.rows(stage.label("reserve requirement", pairs), required[owner] - needs, np.where(varies, 0, -np.inf))
    return required


def build(stage: Stage) -> None:
    reserves, members, plants = stage.tables["reserves"], stage.tables["reserve_members"], Plants.of(stage)
    owner, places = members.index("reserve"), plants.places(members)
    membership = np.zeros((len(reserves), len(plants.names)), bool)
    membership[owner, places] = True
    held = (plants.capacity - plants.generation)[places].grouped(owner, len(reserves))
    price = penalties(stage.system, reserves["cost_per_mwh"])[:, None] * stage.hours
    margin = held + stage.violation(SHORTAGE, reserves.names, price) - _required(stage, plants, membership)
    stage.report(PRICE, reserves.names, stage.lp.rows(stage.label("reserve", reserves.names), margin, 0) / stage.hours)
    stage.report(HELD, reserves.names, held)


COMPONENT = Component(
    build,
    tables=(RESERVES, MEMBERS),
    outputs=(HELD, PRICE, SHORTAGE),
    used=lambda system: system.uses("reserves"),
    check=check,
    notes=notes,
)

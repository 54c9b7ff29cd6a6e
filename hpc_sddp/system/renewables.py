"""Wind, solar and other plants that give what the weather allows, or less."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.arrays import Flags, Ints
from hpc_sddp.common.errors import Fault, suggest
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.generation import AVAILABILITY, Fleet, generate, place_columns
from hpc_sddp.system.outcomes import Outcomes, check_outcomes, outcomes, scenario_table
from hpc_sddp.system.outputs import Output
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import FRACTION, Column, Kind, TableSpec, Wide, name_column
from hpc_sddp.tables.text import fold, quoted

RENEWABLES = TableSpec(
    "renewables",
    "Plants whose output is set by the weather. Each follows a profile or has a capacity factor of its own.",
    (
        name_column("plant"),
        *place_columns(),
        Column("capacity_mw", "Installed capacity", unit="MW", minimum=0),
        Column("profile", "Its column in renewable_scenarios.csv; the plant's own name when blank", Kind.TEXT, None),
        Column(
            "capacity_factor",
            "Share of the capacity that it can give, for a plant with no profile",
            default=None,
            unit=FRACTION,
            minimum=0,
            maximum=1,
            by_block=True,
        ),
        AVAILABILITY,
        Column("cost_per_mwh", "Cost of operation and maintenance", default=0, unit="$/MWh"),
    ),
)
SCENARIOS = scenario_table(
    "renewable_scenarios",
    "Capacity factors, with one column per profile. A scenario is drawn whole, so places keep their correlation.",
    Wide(Column("profile", "Share of the capacity that can be given", unit=FRACTION, minimum=0, maximum=1)),
)
GENERATION = Output("renewable_generation", "MW", "Generation of each renewable plant")
CURTAILMENT = Output("curtailment", "MW", "What each renewable plant could have given and did not")


def _profiles(system: System) -> Ints:
    """The column of the scenarios that each plant follows, or -1."""
    plants, names = system.tables["renewables"], system.tables["renewable_scenarios"].wide_names
    places = {fold(name): place for place, name in enumerate(names)}
    wanted = zip(plants["profile"], plants.names, plants.given["capacity_factor"], strict=True)
    return np.array([-1 if own else places.get(fold(profile or name), -1) for profile, name, own in wanted], np.int64)


def _unused(system: System) -> list[str]:
    followed = _profiles(system)
    return [name for place, name in enumerate(system.tables["renewable_scenarios"].wide_names) if place not in followed]


def check(system: System) -> Iterator[Fault]:
    plants, scenarios = system.tables["renewables"], system.tables["renewable_scenarios"]
    yield from check_outcomes(system, "renewable_scenarios")
    if len(scenarios) and not len(plants) and plants.sound:
        yield scenarios.fault(None, None, "no plant follows these scenarios", "Add the plants to renewables.csv.")
    if not (len(plants) and plants.sound and scenarios.sound):
        return
    own, follows = plants.given["capacity_factor"], _profiles(system) >= 0
    for row in np.flatnonzero(own & plants.given["profile"]):
        yield plants.fault(row, "capacity_factor", "the plant has a profile too", "Leave one of the two blank.")
    for row in np.flatnonzero(~own & ~follows):
        profile = plants["profile"][row] or plants.names[row]
        cure = suggest(profile, scenarios.wide_names, "Add that column, or give the plant a capacity_factor instead.")
        yield plants.fault(row, "profile", f"{scenarios.file} has no column {quoted(profile)}", cure)
    absent = [column.name for column in SCENARIOS.columns if not scenarios.given[column.name].any()]
    for name in _unused(system):
        if cure := suggest(name, absent, ""):
            yield scenarios.fault(None, name, "no plant follows this column", f"{cure} If not, remove it.")
    if follows.any():
        yield from _check_followers(system, follows)


def _check_followers(system: System, follows: Flags) -> Iterator[Fault]:
    changes, followers = system.tables["changes"], system.tables["renewables"]["name"][follows]
    factors = (changes["table"] == "renewables") & (changes["field"] == "capacity_factor")
    for row in np.flatnonzero(factors & np.isin(changes["name"], followers)):
        problem = f"{quoted(changes['name'][row])} follows a profile, so it has no capacity_factor"
        yield changes.fault(row, "field", problem, "Change its availability or its capacity_mw instead.")
    if gaps := [view.period for view in system.views() if not len(view.tables["renewable_scenarios"])]:
        problem = f"there is no scenario for {gaps[0]}" + f" and {len(gaps) - 1} more periods" * (len(gaps) > 1)
        cure = "Add rows for these periods, or for their seasons."
        yield system.tables["renewable_scenarios"].fault(None, "period", problem, cure)


def notes(system: System) -> Iterator[str]:
    if unused := ", ".join(map(quoted, _unused(system))):
        yield f"No plant follows these columns of {system.tables['renewable_scenarios'].file}: {unused}."


def _available(stage: Stage) -> Linear:
    """In MW, by plant and block."""
    plants, profile = stage.tables["renewables"], stage.system.derived(_profiles)
    probability, factors = np.ones(1), plants["capacity_factor"][None]
    if (profile >= 0).any():
        probability, by_profile = outcomes(stage.tables["renewable_scenarios"], stage.blocks)
        factors = np.where(profile[:, None] >= 0, by_profile[:, profile], factors)
    power = Outcomes(probability, factors * (plants["capacity_mw"] * plants["availability"])[:, None])
    return power.drawn(stage, "renewables", megawatts=1, share=stage.installed("renewables")[:, None])


def build(stage: Stage) -> None:
    plants, available = stage.tables["renewables"], _available(stage)
    generation = stage.lp.columns(stage.label("renewable generation", plants.names), 0, available)
    stage.charge("renewables", generation * (plants["cost_per_mwh"][:, None] * stage.hours))
    generate(stage, "renewables", Fleet(generation, available))
    stage.report(GENERATION, plants.names, generation)
    stage.report(CURTAILMENT, plants.names, available - generation)


COMPONENT = Component(
    build,
    tables=(RENEWABLES, SCENARIOS),
    outputs=(GENERATION, CURTAILMENT),
    used=lambda system: system.uses("renewables"),
    check=check,
    notes=notes,
)

"""Evaporation and filtration, each a straight line in the storage at the start of the stage."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats
from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.hydro.cascade import HM3_PER_HOUR
from hpc_sddp.system.hydro.curves import Curve, curves
from hpc_sddp.system.hydro.service import reservoirs, services
from hpc_sddp.system.hydro.soft import price_column
from hpc_sddp.system.hydro.storage_curves import CURVES, ever_given
from hpc_sddp.system.hydro.water import Water
from hpc_sddp.system.hydro.worth import seeping, unmet_loss_prices
from hpc_sddp.system.outputs import Output, Rule
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, SameAs, reference

HM3_PER_MM_KM2 = 0.001
AT_MINIMUM = {"area_km2": "area_at_min_km2", "filtration_m3s": "filtration_at_min_m3s"}
_BY_DEFAULT = "at the minimum storage; by default in proportion to storage"
PRICE = price_column("unmet_loss_cost_per_hm3", "losses that no water is left for", "by default just under a shortfall")
COLUMNS = (
    Column("evaporation_mm", "Depth evaporated in one stage, net of rain", default=0, unit="mm"),
    Column("area_km2", "Area of the lake when full", default=0, unit="km²", minimum=0),
    Column("area_at_min_km2", f"Area {_BY_DEFAULT}", default=None, unit="km²", minimum=0, at_most="area_km2"),
    Column("filtration_m3s", "Filtration when full", default=0, unit="m³/s", minimum=0),
    Column(
        "filtration_at_min_m3s",
        f"Filtration {_BY_DEFAULT}",
        default=None,
        unit="m³/s",
        minimum=0,
        at_most="filtration_m3s",
    ),
    reference(
        "filtration_to", "hydro", "Plant that its filtration reaches; `none` leaves", SameAs("turbine_to"), ("none",)
    ),
    PRICE,
)
EVAPORATION = Output("evaporation", "hm³", "Water evaporated from each lake", by_block=False)
FILTRATION = Output("filtration", "m³/s", "Flow that seeps from each lake", by_block=False)
UNMET = Rule("unmet_loss", "hm³", "Evaporation or filtration that no water was left for", by_block=False)


class Line(NamedTuple):
    """A loss by plant, in hm³, at the lowest storage that the stage can start with and at the highest."""

    least: Floats
    most: Floats


def given_curves(system: System) -> dict[str, dict[int, Curve]]:
    return {column: curves(system.tables[CURVES.name], column) for column in AT_MINIMUM}


def evaporating(system: System) -> Flags:
    return np.asarray(system.over_time("hydro", "evaporation_mm").any(axis=0))


def build(stage: Stage) -> None:
    plants, water, volume = stage.tables["hydro"], stage.get(Water), HM3_PER_HOUR * stage.hours.sum()
    span = _span(stage)
    lines = (
        _line(stage, "area_km2", span, plants["evaporation_mm"] * HM3_PER_MM_KM2),
        _line(stage, "filtration_m3s", span, volume),
    )
    # A pond that would drain within the stage is taken as full, or storing more in it would leave less.
    pond = sum(line.most - line.least for line in lines) >= span[1] - span[0]
    evaporation, filtration = (Line(np.where(pond, line.most, line.least), line.most) for line in lines)
    evaporated = _loss(stage, evaporation, span, stage.system.derived(evaporating), EVAPORATION, 1)
    filtered = _loss(stage, filtration, span, stage.system.derived(seeping), FILTRATION, volume)
    water.gains.append(filtered.grouped(plants.index("filtration_to"), len(plants)) - filtered - evaporated)


def _span(stage: Stage) -> Floats:
    """The lowest storage by plant, and the highest, that this stage or the one before allows."""
    system, both = stage.system, (max(stage.index - 1, 0), stage.index)
    lowest = np.minimum(*(system.derived(services)[index].lower for index in both))
    return np.array([lowest, np.maximum(*(system.view(index).tables["hydro"]["max_storage_hm3"] for index in both))])


def _line(stage: Stage, column: str, span: Floats, hm3_per_unit: Floats | float) -> Line:
    plants, system = stage.tables["hydro"], stage.system
    least, most, full = plants["min_storage_hm3"], plants["max_storage_hm3"], plants[column]
    in_proportion = full * np.divide(least, most, out=np.ones(len(plants)), where=most > 0)
    at_minimum = np.where(
        np.isnan(plants[AT_MINIMUM[column]]) | (least == most), in_proportion, plants[AT_MINIMUM[column]]
    )
    values = np.array([at_minimum * np.divide(span[0], least, out=np.ones(len(plants)), where=least > 0), full])
    for plant, curve in system.derived(given_curves)[column].items():
        values[:, plant] = curve.at(span[:, plant])
    there, stored = system.derived(services)[stage.index].closed.copy(), system.derived(reservoirs)
    there[stored] &= most[stored] > 0  # A reservoir with no room has not entered, or has retired.
    return Line(*(values * there * hm3_per_unit))


def _loss(stage: Stage, line: Line, span: Floats, losing: Flags, output: Output, hm3_per_unit: float) -> Linear:
    """In hm³ by plant. The part that goes on at the lowest storage is waived when there is no water for it."""
    plants, water, rows = stage.tables["hydro"], stage.get(Water), np.flatnonzero(losing)
    slope = np.divide(line.most - line.least, span[1] - span[0], out=np.zeros(len(plants)), where=span[1] > span[0])
    loss = (water.start * slope + water.share * (line.least - slope * span[0]))[rows]
    names = plants["name"][rows].tolist()
    if (line.least[rows] > 0).any():
        price = np.where(np.isnan(plants[PRICE.name]), stage.system.derived(unmet_loss_prices), plants[PRICE.name])
        loss -= stage.violation(UNMET, names, price[rows], (water.share * np.maximum(line.least, 0))[rows])
    stage.report(output, names, loss / hm3_per_unit)
    return loss.grouped(rows, len(plants))


def used(system: System) -> bool:
    return system.uses("hydro", *(column.name for column in COLUMNS)) or any(system.derived(given_curves).values())


def check(system: System) -> Iterator[Fault]:
    plants, points = system.tables["hydro"], system.tables[CURVES.name]
    if not (plants.sound and points.sound and used(system)):
        return
    for column in AT_MINIMUM:
        for row in system.derived(given_curves)[column]:
            if system.over_time("hydro", column)[:, row].any():
                problem = f"{plants.names[row]} also has {column} in {points.file}"
                yield plants.fault(row, column, problem, "Give it in one of the two tables.")
    for row in np.flatnonzero(system.derived(evaporating) & ~ever_given(system, "area_km2")).tolist():
        problem = f"{plants.names[row]} has evaporation, but no area"
        yield plants.fault(row, "area_km2", problem, f"Give its area here, or a curve in {points.file}.")


def notes(system: System) -> Iterator[str]:
    plants, evaporates, seeps = system.tables["hydro"], system.derived(evaporating), system.derived(seeping)
    for column, idle, lacking in (
        ("area_km2", ever_given(system, "area_km2") & ~evaporates, "evaporation_mm"),
        ("filtration_to", plants.given["filtration_to"] & ~seeps, "filtration_m3s"),
        (PRICE.name, plants.given[PRICE.name] & ~evaporates & ~seeps, "evaporation or filtration"),
    ):
        if idle.any():
            yield f"{column} has no effect without {lacking}, as at {', '.join(plants['name'][idle][:5])}."


COMPONENT = Component(
    build, columns={"hydro": COLUMNS}, outputs=(EVAPORATION, FILTRATION, UNMET), used=used, check=check, notes=notes
)

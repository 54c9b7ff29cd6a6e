"""Storage and the value of water."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.report.cards import Card, Chart
from hpc_sddp.report.figures import Figures


class _Reservoirs(NamedTuple):
    """By thing of a series. A candidate that never stores anything counts as unbuilt, with no useful volume."""

    least: Floats
    useful: Floats
    mwh_per_hm3: Floats

    @staticmethod
    def of(figures: Figures, name: str) -> "_Reservoirs":
        known, things = figures.results.about["reservoirs"], figures.series[name].things
        held = dict(zip(figures.series["storage"].things, figures.mean("storage").max(axis=0) > 1e-6, strict=True))
        keys = "min_storage_hm3", "max_storage_hm3", "mwh_per_hm3"
        least, most, energy = np.array([[known[thing][key] for thing in things] for key in keys])
        built = [thing in held and (held[thing] or not known[thing]["candidate"]) for thing in things]
        return _Reservoirs(least, (most - least) * built, energy)


def _has_reservoirs(figures: Figures) -> bool:
    return "storage" in figures.series and bool(figures.series["storage"].things)


def _largest_first(figures: Figures) -> tuple[list[str], str]:
    reservoirs = _Reservoirs.of(figures, "storage")
    names = figures.ranked("storage", reservoirs.useful * (reservoirs.mwh_per_hm3 + 1e-9))
    some = f" The {figures.most_curves} largest of {len(names):,}." * (len(names) > figures.most_curves)
    return names[: figures.most_curves], some


def storage(figures: Figures) -> Iterator[Card]:
    if not _has_reservoirs(figures):
        return
    least, useful, energy = _Reservoirs.of(figures, "storage")
    weights = {system: own * energy / 1000 for system, own in figures.by_system("storage").items()}
    fans = figures.fans("storage", weights, lambda values, things: np.maximum(values - least[things], 0))
    for system, fan in fans.items():
        fan["limits"] = [0, weights[system] @ useful]
    caption = "What the water above the minimum storage can generate on its way to the sea."
    yield Chart("fan", "Stored energy", caption, "GWh", figures.periods, fans)

    names, some = _largest_first(figures)
    fans = figures.fans("storage", figures.each("storage", names))
    for name, fan in fans.items():
        known = figures.results.about["reservoirs"][name]
        fan["limits"] = [known["min_storage_hm3"], known["max_storage_hm3"]]
    yield Chart("fan", "Storage by reservoir", f"At the end of each stage.{some}", "hm³", figures.periods, fans)


def water_values(figures: Figures) -> Iterator[Card]:
    if not _has_reservoirs(figures):
        return
    _, useful, energy = _Reservoirs.of(figures, "water_value")
    volumes = {system: own * useful for system, own in figures.by_system("water_value").items()}
    if weights := {system: volume / (volume @ energy) for system, volume in volumes.items() if volume @ energy > 0}:
        caption = "Per MWh that it can generate. Reservoirs are weighted by their size."
        fans = figures.fans("water_value", weights)
        yield Chart("fan", "Value of stored water", caption, "$/MWh", figures.periods, fans)
    names, some = _largest_first(figures)
    fans = figures.fans("water_value", figures.each("water_value", names))
    yield Chart("fan", "Water value by reservoir", f"Saving from one more hm³.{some}", "$/hm³", figures.periods, fans)

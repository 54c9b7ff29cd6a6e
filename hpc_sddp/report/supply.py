"""The generation mix, and what it emits."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.report.cards import Card, Chart, Listing, amount, counted, in_words
from hpc_sddp.report.figures import EVERYWHERE, Figures, label

_GENERATION = "_generation"
_MOST_PLANTS = 300
_DEMAND = "Demand"  # report.js draws it as a line.
_OTHER_LAYERS = {
    "battery_discharge": ("Battery discharge", 1),
    "deficit": ("Deficit", 1),
    "battery_charge": ("Battery charge", -1),
    "elastic_demand": ("Elastic demand", -1),
    "demand": (_DEMAND, 1),
}


def _fleets(figures: Figures) -> dict[str, str]:
    names = [name for name, series in figures.series.items() if name.endswith(_GENERATION) and series.things]
    return {name: in_words(name.removesuffix(_GENERATION)) for name in names}


def mix(figures: Figures) -> Iterator[Card]:
    layers = {name: (kind, 1) for name, kind in _fleets(figures).items()} | _OTHER_LAYERS
    power: dict[str, dict[str, Floats]] = {system: {} for system in figures.by_system("demand")}
    for name, (layer, sign) in layers.items():
        for system, weights in figures.by_system(name).items() if name in figures.series else ():
            if (megawatts := (figures.mean(name) @ weights).round(6)).any():
                power[system][layer] = sign * megawatts
    caption = "Mean of the scenarios." + " A system's gap to its demand is its net exchange." * (len(power) > 1)
    yield Chart("area", "Generation by stage", caption, "MW", figures.periods, power)
    energy = {
        system: {layer: figures.yearly(mw * figures.hours) / 1000 for layer, mw in own.items() if layer != _DEMAND}
        for system, own in power.items()
    }
    caption = "Mean of the scenarios, over the stages that the study has in each year."
    yield Chart("bars", "Energy by year", caption, "GWh", figures.years.tolist(), energy)
    if "curtailment" in figures.series:
        fans, caption = figures.fans("curtailment", figures.by_system("curtailment")), "Renewable power left unused."
        yield Chart("fan", "Curtailment", caption, "MW", figures.periods, fans, "Nothing is curtailed")


def plants(figures: Figures) -> Iterator[Card]:
    found = [
        (megawatts, plant, kind, system)
        for name, kind in _fleets(figures).items()
        for megawatts, plant, system in zip(
            figures.overall(name).round(6), figures.series[name].things, figures.owners(name), strict=True
        )
    ]
    total = sum(megawatts for megawatts, *_ in found) or 1
    rows = [
        [*words, f"{megawatts:,.1f}", f"{megawatts / total:.1%}"]
        for megawatts, *words in sorted(found, key=lambda row: -row[0])[:_MOST_PLANTS]
    ]
    caption = f"The largest first. {f'{len(rows)} of ' * (len(found) > len(rows))}{counted(len(found), 'plant')}."
    if rows:
        yield Listing("Generation by plant", caption, ("Plant", "Kind", "System", "Mean MW", "Share"), rows, words=3)


def emissions(figures: Figures) -> Iterator[Card]:
    if "emissions" not in figures.series:
        return
    weights, mean = figures.by_system("emissions"), figures.mean("emissions")
    fans = figures.fans("emissions", weights)
    caption = f"{amount(mean.sum())} tCO₂ are expected over the study."
    yield Chart("fan", "Emissions by stage", caption, "tCO₂", figures.periods, fans)
    owners = figures.owners("emissions")
    shown = [system for system in figures.systems if system in owners][:7]
    parts = {label(system): owners == system for system in shown} | {"Other systems": ~np.isin(owners, shown)}
    stacked = {system: figures.yearly(mean @ own) for system, own in parts.items() if own.any()}
    years = figures.years.tolist()
    yield Chart("bars", "Emissions by year", "Mean of the scenarios.", "tCO₂", years, {EVERYWHERE: stacked})

"""Exchanges and congestion. A large grid shows only the circuits and buses that stand out."""

from collections.abc import Iterator

import numpy as np

from hpc_sddp.report.cards import Card, Chart, Listing, percent
from hpc_sddp.report.figures import Figures

MOST_SHOWN = 40
_FULL = 0.999  # Of a circuit's capacity.
_NO_RENT = 0.01  # Per hour. Less is the solver's tolerance.


def links(figures: Figures) -> Iterator[Card]:
    if "link_flow" not in figures.series or not (names := figures.series["link_flow"].things):
        return
    carried, ends = figures.overall("link_flow", lambda values, _: np.abs(values)), figures.results.about["links"]
    busiest = figures.ranked("link_flow", carried)[:MOST_SHOWN]
    fans = figures.fans("link_flow", figures.each("link_flow", busiest))
    fans = {f"{name}: {ends[name]['from']} → {ends[name]['to']}": fan for name, fan in fans.items()}
    caption = "Negative against the arrow." + _some(len(fans), len(names), "busiest")
    yield Chart("fan", "Flow on links", caption, "MW", figures.periods, fans)
    if "link_rent" in figures.series:
        rent = figures.results.axes.discount @ figures.mean("link_rent")
        congested = figures.mean("link_rent", lambda values, _: values > _NO_RENT * figures.hours.max()).mean(axis=0)
        rows = [
            [names[link], f"{carried[link]:,.1f}", percent(congested[link]), f"{round(rent[link]):,}"]
            for link in np.lexsort((-carried, -rent.round()))[:MOST_SHOWN]
        ]
        caption = "A link is congested in a stage when it earns a rent, given here as a present value."
        yield Listing("Congestion of links", caption, ("Link", "Mean MW", "Stages congested", "Rent"), rows)


def circuits(figures: Figures) -> Iterator[Card]:
    if "circuit_flow" not in figures.series or not (names := figures.series["circuit_flow"].things):
        return
    loading = figures.overall("circuit_loading")
    full = figures.overall("circuit_loading", lambda values, _: (values >= _FULL).astype(float))
    rent = figures.results.axes.discount @ figures.mean("circuit_rent")
    worst = np.lexsort((-loading, -full))[:MOST_SHOWN]
    some = _some(len(worst), len(names), "most loaded")
    fans = figures.fans("circuit_flow", figures.each("circuit_flow", [names[circuit] for circuit in worst]))
    yield Chart("fan", "Flow on circuits", f"Negative towards its “from” bus.{some}", "MW", figures.periods, fans)
    rows = [[names[each], percent(loading[each]), percent(full[each]), f"{round(rent[each]):,}"] for each in worst]
    header = "Circuit", "Mean loading", "Hours at the limit", "Rent"
    yield Listing("Congestion of circuits", f"The rent is a present value.{some}", header, rows)


def buses(figures: Figures) -> Iterator[Card]:
    if (name := "bus_marginal_cost") not in figures.series:
        return
    ranked, half = figures.ranked(name, figures.overall(name)), min(MOST_SHOWN, figures.most_curves) // 2
    shown = ranked if len(ranked) <= 2 * half else ranked[:half] + ranked[-half:]
    caption = "The dearest first." + _some(len(shown), len(ranked), "dearest and cheapest")
    fans = figures.fans(name, figures.each(name, shown))
    yield Chart("fan", "Marginal cost by bus", caption, "$/MWh", figures.periods, fans)


def _some(shown: int, total: int, which: str) -> str:
    return f" The {shown} {which} of {total:,}." if shown < total else ""

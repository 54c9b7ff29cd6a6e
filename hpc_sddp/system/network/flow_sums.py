"""Limits on weighted sums of the flows over links and circuits."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from hpc_sddp.common.arrays import Flags, Floats
from hpc_sddp.common.errors import Fault
from hpc_sddp.lp.linear import Linear
from hpc_sddp.system.component import Component
from hpc_sddp.system.network.grid.circuits import Corridors, Grid
from hpc_sddp.system.network.links import Exchanges, in_use
from hpc_sddp.system.network.listing import listed
from hpc_sddp.system.network.nodes import has_grid
from hpc_sddp.system.outputs import Output, Rule
from hpc_sddp.system.prices import MARGIN, highest_deficit_cost
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, TableSpec, name_column, reference
from hpc_sddp.tables.table import Table

SUMS = TableSpec(
    "flow_sums",
    "Limits on sums of exchanges over links, of flows on circuits, or of both.",
    (
        name_column("sum"),
        Column("min_mw", "Least value of the sum", default=-np.inf, unit="MW", at_most="max_mw", by_block=True),
        Column("max_mw", "Most value of the sum", default=np.inf, unit="MW", by_block=True),
        Column(
            "violation_cost_per_mwh",
            "Price of passing a limit. Blank: a limit is hard, or costs 1.1 × deficit if it forces a flow",
            default=None,
            unit="$/MWh",
            positive=True,
            minimum=0,
        ),
    ),
)
TERMS = TableSpec(
    "flow_sum_terms",
    "What each sum adds up. A flow is positive from `from` to `to`.",
    (
        reference("sum", "flow_sums", "Sum that the term belongs to"),
        reference("link", "links", "Link whose flow is added; blank for a circuit", ""),
        reference("circuit", "circuits", "Circuit whose flow is added; blank for a link", ""),
        Column("weight", "Factor on the flow; -1 counts the opposite direction", default=1),
    ),
    key=("sum", "link", "circuit"),
)
VALUE = Output("flow_sum", "MW", "Value of each sum of flows")
BROKEN = Rule("flow_sum", "MW", "Sum of flows beyond its limit")


def applying(system: System) -> Flags:
    """The sums of which the network model has every term."""
    terms = system.tables["flow_sum_terms"]
    present = np.append(in_use(system), has_grid(system))[terms.index("link")]  # A blank link picks the last.
    return np.bincount(terms.index("sum")[~present], minlength=len(system.tables["flow_sums"])) == 0


def check(system: System) -> Iterator[Fault]:
    sums, terms = system.tables["flow_sums"], system.tables["flow_sum_terms"]
    if not (sums.sound and terms.sound):
        return
    for row in np.flatnonzero(terms.given["link"] == terms.given["circuit"]):
        problem = "names both a link and a circuit" if terms.given["link"][row] else "names no link and no circuit"
        yield terms.fault(row, "link", f"this term {problem}", "Give each row one or the other.")
    for row in np.setdiff1d(np.arange(len(sums)), terms.index("sum")):
        yield sums.fault(row, "name", f"{sums.names[row]} has no terms", "List them in flow_sum_terms.csv.")


def notes(system: System) -> Iterator[str]:
    if left_out := listed(system.tables["flow_sums"]["name"][~applying(system)]):
        yield f'These sums are left out, as network = "{system.settings.network}" lacks a term of theirs: {left_out}.'


def build(stage: Stage) -> None:
    kept = np.flatnonzero(stage.system.derived(applying))
    sums, terms = stage.tables["flow_sums"].take(kept), stage.tables["flow_sum_terms"]
    terms = terms.take(np.isin(terms.index("sum"), kept))
    owner, is_link = np.searchsorted(kept, terms.index("sum")), terms.index("link") >= 0
    over_links = Linear.of(np.zeros(sums["min_mw"].shape))
    if is_link.any():
        flows = stage.get(Exchanges).flow[terms.index("link")[is_link]] * terms["weight"][is_link, None]
        over_links = flows.grouped(owner[is_link], len(sums))
    relief, limits = _relief(stage, sums), (sums["min_mw"], sums["max_mw"])
    if is_link.all():
        stage.lp.rows(stage.label("sum of flows", sums.names), over_links + relief, *limits)
        stage.report(VALUE, sums.names, over_links)
        return
    entries = terms["weight"][~is_link], (owner[~is_link], terms.index("circuit")[~is_link])
    weights = sparse.csr_array(entries, shape=(len(sums), len(stage.tables["circuits"])))
    stage.get(Grid).corridors.append(Corridors("sum of flows", sums.names, VALUE, weights, over_links, relief, *limits))


def _relief(stage: Stage, sums: Table) -> Linear:
    """No flow at all is always possible and a forced one may not be, so that much of any limit has a price."""
    priced = ~np.isnan(sums["violation_cost_per_mwh"])[:, None]
    default = MARGIN * stage.system.derived(highest_deficit_cost)
    price = np.where(priced, sums["violation_cost_per_mwh"][:, None], default) * stage.hours

    def slack(forced: Floats) -> Linear:
        most = np.where(priced & np.isfinite(forced), np.inf, np.maximum(forced, 0))
        return stage.violation(BROKEN, sums.names, price, most) if most.any() else Linear.of(most)

    return slack(sums["min_mw"]) - slack(-sums["max_mw"])


COMPONENT = Component(
    build,
    tables=(SUMS, TERMS),
    outputs=(VALUE, BROKEN),
    used=lambda system: system.uses("flow_sums"),
    check=check,
    notes=notes,
)

"""Supply meets demand at every node. Its dual is the marginal cost."""

from hpc_sddp.system.component import Component
from hpc_sddp.system.network.demand import Demand
from hpc_sddp.system.network.nodes import Nodes
from hpc_sddp.system.outputs import Output, Rule
from hpc_sddp.system.prices import highest_deficit_cost
from hpc_sddp.system.stage import Stage

MARGINAL_COST = Output("marginal_cost", "$/MWh", "Cost of one more MWh of demand in each system")
SURPLUS = Rule("surplus", "MW", "Forced generation that nothing can absorb")


def build(stage: Stage) -> None:
    nodes, price = stage.get(Nodes), stage.settings.surplus_cost_per_mwh
    price = stage.system.derived(highest_deficit_cost) if price is None else price
    surplus = stage.violation(SURPLUS, nodes.names, price * stage.hours)
    excess = sum(nodes.injections, -surplus - stage.get(Demand).load)
    dual = stage.lp.rows(stage.label("demand balance", nodes.names), excess, 0, 0)
    stage.report(MARGINAL_COST, nodes.names, dual / stage.hours)


COMPONENT = Component(build, outputs=(MARGINAL_COST, SURPLUS))

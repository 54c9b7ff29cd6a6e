"""How forward scenarios choose their openings.

Most scenarios never meet a drought, and their cuts teach little. Trial states may come from any distribution, so some
scenarios are sent towards the costly openings. Only the plain ones estimate a cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats, Ints
from hpc_sddp.common.streams import stream
from hpc_sddp.sddp.estimate import is_within
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Iteration
from hpc_sddp.sddp.risk import adjusted_probabilities, is_averse
from hpc_sddp.sddp.settings import RiskSettings

_PLAIN_EVERY = 4  # One scenario in this many is plain, or all but one where droughts are mild.
# The others raise their numbers to a power, which is a uniform number to this power. Most lean a little, and about
# one in a hundred takes nearly the dearest opening in every stage.
_TILT = 0.6
_UNDER_ONE = 1 - 1e-9
# Droughts are mild where tilted scenarios exceed the bound by less than this many times its size. They do by 1.5 times
# where droughts cost mostly fuel, and by over 6 times on the Brazilian cases.
_MILD_EXCESS = 3
_FEWEST_TILTED = 32  # From which that is judged.
_JUDGED_ITERATIONS = 50


class Sample(NamedTuple):
    """Scenarios, as numbers in [0, 1) that pick an opening: the cheapest at 0, and the dearest towards 1."""

    uniform: Floats  # By stage and scenario.
    plain: Flags  # By scenario: whether it takes each opening at its own probability.

    @staticmethod
    def of_plain(uniform: Floats) -> "Sample":
        """Scenarios whose mean cost estimates the policy's."""
        return Sample(uniform, np.ones(uniform.shape[1], bool))

    def part(self, scenarios: range) -> "Sample":
        return Sample(self.uniform[:, scenarios], self.plain[scenarios])


def stratified(model: Model, purpose: str, iteration: int, scenarios: int) -> Floats:
    """Uniform numbers by stage and scenario. In each stage they cover [0, 1) evenly, so no opening waits long."""
    random = stream(model.settings.seed, purpose, iteration)
    strata = random.permuted(np.tile(np.arange(scenarios), (len(model.stages), 1)), axis=1)
    return (strata + random.random(strata.shape)) / scenarios


def training_sample(
    model: Model, iteration: int, scenarios: int, history: Sequence[Iteration] = (), branch: int = 0
) -> Sample:
    """Some plain scenarios, and others that lean towards the costly openings.

    In another `branch` each scenario leans as far, but draws anew.
    """
    uniform = stratified(model, f"branch {branch}" if branch else "forward", iteration, scenarios)
    turn = iteration * scenarios + np.arange(scenarios)
    plain = turn % _PLAIN_EVERY == 0
    if not is_averse(model.risk) and has_mild_droughts(history):
        plain = ~plain
    exponent = stream(model.settings.seed, "tilt", iteration).random(scenarios) ** _TILT
    return Sample(np.where(plain, uniform, np.minimum(uniform**exponent, _UNDER_ONE)), plain)


def has_mild_droughts(history: Sequence[Iteration]) -> bool:
    """Whether little of the cost lies in rare futures. Most of what the bound lacks is then in the likely ones."""
    costs = np.concatenate([np.zeros(0), *(iteration.tilted_costs for iteration in history[-_JUDGED_ITERATIONS:])])
    return len(costs) >= _FEWEST_TILTED and is_within(costs.mean(), history[-1].lower_bound, _MILD_EXCESS)


def pick_openings(values: Floats, probability: Floats, risk: RiskSettings, uniform: Floats, plain: Flags) -> Ints:
    """The opening of each scenario, given what each opening is thought to cost it.

    Scenarios that are not plain follow the risk measure's weights, as those are the futures that the bound counts.
    """
    cheapest_first = np.argsort(values, axis=1, kind="stable")
    weights = probability[cheapest_first]
    if is_averse(risk):
        # Of openings that seem alike, the last is the driest and is taken for the dearest.
        adjusted = adjusted_probabilities(values[:, ::-1], probability[::-1], risk)[:, ::-1]
        weights = np.where(plain[:, None], weights, np.take_along_axis(adjusted, cheapest_first, axis=1))
    position = (weights[:, :-1].cumsum(axis=1) <= uniform[:, None]).sum(axis=1)
    openings: Ints = cheapest_first[np.arange(len(values)), position]
    return openings

"""Nested conditional value at risk, as a change of the openings' probabilities."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.sddp.settings import RiskSettings


def is_averse(risk: RiskSettings) -> bool:
    return risk.weight > 0 and risk.tail < 1


def adjusted_probabilities(values: Floats, probability: Floats, risk: RiskSettings) -> Floats:
    """For each row of values by opening, the weights whose sum of products with them is the risk measure."""
    dearest_first = np.argsort(-values, axis=1, kind="stable")
    reached = probability[dearest_first].cumsum(axis=1)
    filled = np.minimum(reached / risk.tail, 1) if risk.tail else (reached > 0).astype(float)
    in_tail = np.empty_like(values)
    np.put_along_axis(in_tail, dearest_first, np.diff(filled, axis=1, prepend=0), axis=1)
    return (1 - risk.weight) * probability + risk.weight * in_tail

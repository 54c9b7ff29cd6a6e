"""The master problem on its own."""

import numpy as np
import pytest
from scipy import sparse

from hpc_sddp.common.errors import Stopped
from hpc_sddp.lp.highs import Highs


def test_a_stop_request_ends_a_branch_and_bound():
    """Forty random weights that must fill five sacks exactly would take hours."""
    weights = np.random.default_rng(0).integers(1, 100, (5, 40)).astype(float)
    halves = weights.sum(axis=1) // 2
    highs = Highs(np.zeros(40), sparse.csr_array(weights), np.r_[np.zeros(40), halves], np.r_[np.ones(40), halves], {})
    highs.set_integer(np.arange(40), True)
    highs.set_options({"mip_max_nodes": 1000})

    def stop():
        raise Stopped

    with pytest.raises(Stopped):
        highs.branch(stop)
    assert "interrupt" in highs.status()

"""The compiled sampler. Unlike a BLAS product, it gives a scenario the same bits in a batch of any size."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import kernel


def lognormal_factors(normals: Floats, loadings: Floats, spread: Floats) -> Floats:
    """Correlated factors of mean 1, from independent standard normals by scenario and station."""
    factors = np.empty_like(normals)
    _correlate(normals, loadings, spread, factors)
    return factors


@kernel
def _correlate(normals: Floats, loadings: Floats, spread: Floats, factors: Floats) -> None:
    scenarios, stations = normals.shape
    for scenario in range(scenarios):
        for station in range(stations):
            score = 0.0
            for source in range(stations):
                score += loadings[station, source] * normals[scenario, source]
            factors[scenario, station] = np.exp(spread[station] * (score - 0.5 * spread[station]))

"""The noise of one period: at each station a lognormal factor of mean 1, correlated between the stations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.streams import stream

BLOCK = 32  # Scenarios that share a random stream. Opening a stream costs more than drawing from it.
REFINEMENTS = 12


@dataclass(frozen=True, eq=False)
class Noise:
    """The opening is `base + scale × factor`. The gain is the factor if the noise is multiplicative, else 1."""

    multiplicative: bool
    base: Floats  # By station, as are the next two.
    scale: Floats
    variance: Floats  # Of the factor.
    loadings: Floats  # By station and independent normal; times its transpose, the correlation of the logarithms.

    @cached_property
    def spread(self) -> Floats:
        """The deviation of the factor's logarithm."""
        return np.sqrt(np.log1p(self.variance))

    def terms(self, factors: Floats) -> tuple[Floats, Floats]:
        """The openings and gains of factors by scenario and station."""
        return self.base + self.scale * factors, factors if self.multiplicative else np.ones_like(factors)

    def draw(self, seed: int, purpose: str, stage: int, scenarios: range) -> Floats:
        """Factors by scenario and station."""
        from hpc_sddp.inflow.sampling import lognormal_factors  # Numba loads only when noise is drawn.

        blocks = {
            block: stream(seed, purpose, stage, block).standard_normal((BLOCK, len(self.base)))
            for block in {scenario // BLOCK for scenario in scenarios}
        }
        normals = np.array([blocks[scenario // BLOCK][scenario % BLOCK] for scenario in scenarios])
        return lognormal_factors(normals.reshape(len(scenarios), len(self.base)), self.loadings, self.spread)


def load_matrix(correlation: Floats) -> Floats:
    """A square root of a correlation matrix that may be singular, or not even positive semidefinite.

    The root `X Λ^½ Xᵀ` is the one that does not depend on which eigenvectors the library happens to return.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = _unit_rows((vectors * np.sqrt(np.where(values > 1e-10, values, 0.0))) @ vectors.T)
    # Dropping negative eigenvalues, and nothing more, would weaken every correlation.
    return np.ascontiguousarray(refined(root, correlation, values[-1]) if values[0] < -1e-8 else root)


def refined(loadings: Floats, correlation: Floats, largest_eigenvalue: float) -> Floats:
    """Loadings of unit variance whose correlations are nearer to the wanted ones, by gradient steps on the error."""
    for _ in range(REFINEMENTS):
        gradient = (loadings @ loadings.T - correlation) @ loadings
        loadings = _unit_rows(loadings - gradient / (2 * largest_eigenvalue))
    return loadings


def _unit_rows(loadings: Floats) -> Floats:
    return loadings / np.linalg.norm(loadings, axis=1, keepdims=True)

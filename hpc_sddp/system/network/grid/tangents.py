"""The fixed points at which a circuit's loss may get a tangent.

They are values of `√r × flow`, whose square is the loss, so one set serves every circuit. A tangent at `a` misses
the loss at `u` by `(u - a)²`. So points in a constant ratio meet the relative tolerance, and evenly spaced points
meet the absolute one.
"""

from math import sqrt

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.system.system import System

_LARGEST_LOSS_MW = 10_000
_MARGIN = 0.98  # Leaves room for the solvers' tolerances.


def tangent_points(system: System) -> Floats:
    """In rising order, and symmetric about the point zero, whose tangent says that a loss is not negative."""
    settings = system.settings
    reach, ratio = _MARGIN * sqrt(settings.loss_tolerance_mw), _MARGIN * sqrt(settings.loss_tolerance)
    covered, points = _MARGIN * sqrt(settings.loss_threshold_mw), []
    while covered**2 < _LARGEST_LOSS_MW:
        points.append(covered + min(reach, ratio * covered))
        covered = min(points[-1] + reach, points[-1] / (1 - ratio))
    return np.concatenate([-np.array(points[::-1]), [0], points])

"""Thermal plants and their fuels."""

from hpc_sddp.system.thermal.costs import variable_cost

__all__ = ["variable_cost"]

"""The one form in which the algorithm sees inflows: `opening + gain × Σ coefficient × earlier inflow`, in m³/s."""

from dataclasses import dataclass

from hpc_sddp.common.arrays import Floats


@dataclass(frozen=True)
class StageInflows:
    probability: Floats  # By opening.
    opening: Floats  # By opening and station.
    gain: Floats  # By opening and station.
    coefficient: Floats  # By station and lag; column 0 is the stage before.


@dataclass(frozen=True)
class InflowModel:
    stations: tuple[str, ...]
    stages: tuple[StageInflows, ...]
    past: Floats  # By station and lag, before the first stage; column 0 is the latest.
    notes: tuple[str, ...] = ()  # What was done about the history's gaps and oddities.

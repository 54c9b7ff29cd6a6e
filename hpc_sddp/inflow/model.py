"""The one form in which the algorithm sees inflows: `opening + gain × Σ coefficient × earlier inflow`, in m³/s."""

from dataclasses import dataclass

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.errors import InputError
from hpc_sddp.inflow.noise import Noise
from hpc_sddp.inflow.replay import Replay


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
    history: Replay | None = None
    noises: tuple[Noise, ...] = ()  # By stage, of a fitted model.

    @property
    def can_sample(self) -> bool:
        return bool(self.noises)

    def historical_years(self) -> tuple[int, ...]:
        """The years in which a replay can start. A year with a gap at any station is left out."""
        return self.history.years if self.history else ()

    def replay(self, stage: int, scenarios: range) -> Floats:
        """Recorded flows by scenario and station. Scenario i starts in `historical_years()[i]`."""
        if self.history is None:
            raise InputError("There is no year to replay. Give inflow_history.csv a whole year at every station.")
        return self.history.at(stage)[list(scenarios)]

    def fresh(self, stage: int, scenarios: range, seed: int) -> tuple[Floats, Floats]:
        """Openings and gains by scenario and station, from new noise. Batching the scenarios changes no bit."""
        if not self.can_sample:
            raise InputError('Only a fitted model can draw new inflows. Set inflow.model to "par".')
        noise = self.noises[stage]
        return noise.terms(noise.draw(seed, "fresh inflows", stage, scenarios))

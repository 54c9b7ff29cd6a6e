"""The sections of case.toml that steer the algorithm."""

from typing import Literal

from pydantic import Field

from hpc_sddp.common.section import Section
from hpc_sddp.common.task_queue import MOST_LANES


class PolicySettings(Section):
    forward: int = Field(default=8, ge=1, le=10_000, description="Forward scenarios in each iteration")
    openings: int = Field(default=20, ge=1, le=10_000, description="Openings in each stage, when they are drawn")
    seed: int = Field(default=1, ge=0, description="Seed of the openings and the forward scenarios")
    max_iterations: int = Field(default=5000, ge=1, le=1_000_000, description="Training ends here at the latest")
    stop: Literal["converged", "iterations"] = Field(
        default="converged", description="`iterations` runs exactly `max_iterations`"
    )
    gap: float = Field(
        default=0.01,
        ge=0,
        le=1,
        description="Training has converged once the upper bound, with its margin, is measured to be within this "
        "share of the lower bound",
    )
    stall_iterations: int = Field(
        default=40,
        ge=1,
        description="Iterations without a rise of the bound that end a small or a risk-averse study",
    )
    stall_tolerance: float = Field(
        default=5e-3,
        ge=0,
        le=1,
        description="The bound has stopped rising when it gains less over them than this share of itself. A small "
        "study trains finer, to this share of the deviation that luck leaves unexplained in its cost",
    )
    openings_per_task: int = Field(
        default=0,
        ge=0,
        description="Most openings in one backward task. Shorter tasks keep more ranks busy, longer ones "
        "take fewer pivots. 0 chooses by the number of forward scenarios",
    )
    lanes: int = Field(
        default=0,
        ge=0,
        le=MOST_LANES,
        description="Parts of the horizon that the backward pass solves at once. More keep more ranks busy, but "
        "each delays the cuts before it by an iteration. 0 chooses by the forward scenarios and the stages",
    )
    span: int = Field(
        default=0,
        ge=0,
        description="Stages in each short pass of a wave. As many as the study has turn waves off. 0 chooses by the "
        "stages",
    )


class RiskSettings(Section):
    weight: float = Field(default=0.0, ge=0, le=1, description="Weight of the dearest tail; the mean has the rest")
    tail: float = Field(
        default=0.0, ge=0, le=1, description="Share of the probability in that tail; 0 is the dearest opening"
    )


class SolverSettings(Section):
    engine: Literal["auto", "highs"] = Field(default="auto", description="`highs` sends every solve to HiGHS")

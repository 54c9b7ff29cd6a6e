"""Which stages a backward pass solves at the same time.

Hundreds of ranks finish a stage in milliseconds, and would spend longer waiting for its cuts. So the horizon is split
into *lanes* of consecutive stages, each of which goes backwards at once. The last stage of a lane then has the cuts of
the iteration before. That delay is set by the settings alone, so results do not depend on the ranks.
"""

from itertools import zip_longest

from hpc_sddp.parallel.schedule import equal_range
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.settings import PolicySettings

_SCENARIOS_PER_LANE = 32  # Fewer suggest too few ranks to gain from another lane.
_SHORTEST_LANE = 12
_MOST_DEFAULT_LANES = 8


def most_lanes(settings: PolicySettings, stages: int) -> int:
    """Those of every iteration but the first."""
    by_size = min(settings.forward // _SCENARIOS_PER_LANE, stages // _SHORTEST_LANE, _MOST_DEFAULT_LANES)
    return settings.lanes or max(1, by_size)


def lane_count(settings: PolicySettings, policy: Policy) -> int:
    """For the next iteration of training. The first has one lane, as there are no earlier cuts to go on from."""
    return most_lanes(settings, len(policy.stages)) if policy.stages[0].cuts.size else 1


def backward_steps(stages: range, lanes: int) -> list[list[int]]:
    """Which of these stages each step solves. The first stage of the study is never among them."""
    by_lane = [[stages[place] for place in reversed(equal_range(len(stages), lanes, lane))] for lane in range(lanes)]
    return [[stage for stage in step if stage] for step in zip_longest(*by_lane)]

"""Several independent queues of tasks as one step, so that the ranks wait for each other once for them all."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from hpc_sddp.parallel.packing import join
from hpc_sddp.parallel.world import Action, Lane, Reduction, in_row_order


class Numbered(NamedTuple):
    """A record of one lane. A rank gives a list of these."""

    lane: int
    record: Any


def together(lanes: Sequence[Lane]) -> Reduction:
    """What takes each lane's records through its own reduction, and gives a list by lane."""
    reductions = [lane.reduction for lane in lanes]
    finishes = [reduction.finish for reduction in reductions]
    return Reduction(
        combine=partial(_by_lane, [reduction.combine for reduction in reductions]),
        reduce=partial(_by_lane, [reduction.reduce for reduction in reductions]),
        keep=partial(_kept, [reduction.keep for reduction in reductions]),
        finish=partial(_finish, finishes) if any(finishes) else None,
    )


def _by_lane(actions: Sequence[Action], numbered: list[Numbered]) -> list[Numbered]:
    records = defaultdict(list)
    for lane, record in numbered:
        records[lane].append(record)
    return [Numbered(lane, in_row_order(actions[lane](in_row_order(join(records[lane]))))) for lane in sorted(records)]


def _kept(keeps: Sequence[Action | None], reduced: list[Numbered]) -> list[Any]:
    return [keep(each.record) if keep else each.record for keep, each in zip(keeps, reduced, strict=True)]


def _finish(finishes: Sequence[Callable[[Any, int, int], None] | None], kept: list[Any], part: int, parts: int) -> None:
    """The lanes are dealt to the ranks, as a call for each lane would cost a rank more than its part."""
    lanes = len(finishes)
    pieces = max(parts, lanes)
    for piece in range(part, pieces, parts):
        own, lane = divmod(piece, lanes)
        if finish := finishes[lane]:
            finish(kept[lane], own, len(range(lane, pieces, lanes)))

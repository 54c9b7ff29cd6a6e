"""Which stages an iteration learns about, once training has got under way.

Whenever the later stages learn, their cost rises, and the older duals of an earlier stage fall below it. With passes
over the whole horizon, only the last two or three iterations are then of any use. So training goes on in *waves* of
short passes. Each covers a *span* of stages, a little earlier than the one before. A stage gets all its passes of a
wave in a row, while what follows the span stands still.
"""

from itertools import accumulate
from math import ceil, sqrt
from typing import NamedTuple

from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.overlap import most_lanes
from hpc_sddp.sddp.pooled_start import pooled_iterations

_FIRST_WHOLE_ITERATIONS = 8  # Until then the bound rises too fast to wait for the end of a wave.
_GROWTH = 0.75  # A wave's iterations, as a share of all those before it.
_LONGEST_WAVE = 48  # A pool of duals would not hold what more iterations teach.
# A span, as a multiple of the root of the stages. In too short a one, scenarios never get to where cuts are lacking.
_WIDTH = 1.5
_NARROWEST = 6


class _Place(NamedTuple):
    """Of an iteration in its wave."""

    done: int
    length: int


def spans_of_wave(stages: int, width: int, passes: int) -> list[range]:
    """Spans of at most this width, from the end to the start. Every stage but the first is in `passes` of them."""
    firsts = (stages - ceil(turn * width / passes) for turn in range(1, passes * (stages + width) // width + 1))
    spans = (range(max(1, first), min(stages, first + width)) for first in firsts)
    return [span for span in spans if span]


def span_width(model: Model) -> int:
    """The most stages in a short pass. With all of them, there are no waves."""
    stages = len(model.stages)
    if most_lanes(model.settings, stages) > 1:
        return stages
    usual = max(_NARROWEST, round(_WIDTH * sqrt(stages)))
    return model.settings.span or (stages if model.is_certain or stages < 2 * usual else usual)


def spans_of_iteration(model: Model, iteration: int) -> list[range] | None:
    """Its part of a wave, which takes about as many solves as a whole pass. None if it makes a whole pass."""
    place = _place(model, iteration)
    if place is None:
        return None
    stages = len(model.stages)
    spans = spans_of_wave(stages, span_width(model), place.length)
    before = accumulate(map(len, spans), initial=0)
    return [span for span, solved in zip(spans, before, strict=False) if solved // (stages - 1) == place.done]


def left_of_wave(model: Model, iterations: int) -> int:
    """How many more must follow so many iterations, before the bound shows all that they have learnt."""
    place = _place(model, iterations)
    return place.length - place.done if place and place.done else 0


def _place(model: Model, iteration: int) -> _Place | None:
    if span_width(model) >= len(model.stages) - 1:
        return None
    start = max(_FIRST_WHOLE_ITERATIONS, pooled_iterations(model) + 2)
    while start <= iteration:
        length = min(ceil(_GROWTH * start), _LONGEST_WAVE)
        if iteration < start + length:
            return _Place(iteration - start, length)
        start += length
    return None

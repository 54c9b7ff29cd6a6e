"""Which stages an iteration learns about, once training has got under way.

Whenever the later stages learn, their cost rises, and the older duals of an earlier stage fall below it. With passes
over the whole horizon, only the last two or three iterations are then of any use. So training goes on in *waves* of
short passes. Each covers a *span* of stages, a little earlier than the one before. A stage gets all its passes of a
wave in a row, while what follows the span stands still.
"""

from math import ceil, sqrt
from typing import NamedTuple

from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.overlap import most_lanes
from hpc_sddp.sddp.pooled_start import pooled_iterations

_FEWEST_STAGES = 36  # With fewer, duals fall behind slowly, and whole passes give the better policy.
_FIRST_WHOLE_ITERATIONS = 8  # Until then the bound rises too fast to wait for the end of a wave.
# A wave takes half as many iterations as all those before it, within these limits. Longer ones gain more for their
# solves, but may go on long past the gap that was asked for.
_SHORTEST_WAVE = 16  # Or all those before, if they are fewer.
_LONGEST_WAVE = 48
# The first stages learn last, and may then steer towards states that the later ones have not seen. So a long wave ends
# in whole passes: one for every so many iterations that it has beyond the shortest.
_ITERATIONS_PER_WHOLE_PASS = 6
# A span, as a multiple of the root of the stages. In too short a one, scenarios never get to where cuts are lacking.
_WIDTH = 1.5
_STAGES_PER_LANE = 4  # Of a span, at the least.


class _Place(NamedTuple):
    """Of an iteration in its wave."""

    done: int
    length: int  # Of its short passes.
    closing: int  # The iterations of whole passes that follow them.


def spans_of_wave(stages: int, width: int, passes: int) -> list[list[range]]:
    """Spans of at most this width, from the end to the start. Every stage but the first is in `passes` of them.

    They come in as many parts, each of which takes about the solves of a pass over the whole horizon.
    """
    parts: list[list[range]] = [[] for _ in range(passes)]
    solved = 0
    for turn in range(1, passes * (stages + width) // width + 1):
        first = stages - ceil(turn * width / passes)
        if span := range(max(1, first), min(stages, first + width)):
            parts[solved // (stages - 1)].append(span)
            solved += len(span)
    return parts


def span_width(model: Model) -> int | None:
    """The most stages in a short pass, or None if there are to be no waves."""
    stages = len(model.stages)
    usual = max(round(_WIDTH * sqrt(stages)), _STAGES_PER_LANE * most_lanes(model.settings, stages))
    would_gain = stages >= max(_FEWEST_STAGES, 2 * usual) and not model.is_certain
    width = model.settings.span or (usual if would_gain else stages)
    return width if width < stages - 1 else None


def spans_of_iteration(model: Model, iteration: int) -> list[range] | None:
    """Its part of a wave. None if it makes one pass over the whole horizon."""
    width = span_width(model)
    place = _place(model, iteration)
    if not width or not place or place.done >= place.length:
        return None
    return spans_of_wave(len(model.stages), width, place.length)[place.done]


def lanes_of_span(model: Model, span: range) -> int:
    """The short spans that end a wave have fewer, or the bound would miss what their last passes teach."""
    return max(1, most_lanes(model.settings, len(model.stages)) * len(span) // (span_width(model) or len(span)))


def left_of_wave(model: Model, iterations: int) -> int:
    """How many more must follow so many iterations, before the bounds show all that they have learnt."""
    place = _place(model, iterations)
    return place.length + place.closing - place.done if place and place.done else 0


def _place(model: Model, iteration: int) -> _Place | None:
    if not span_width(model):
        return None
    start = max(_FIRST_WHOLE_ITERATIONS, pooled_iterations(model) + 2)
    while start <= iteration:
        length = min(max(start // 2, _SHORTEST_WAVE), start, _LONGEST_WAVE)
        closing = max(0, length - _SHORTEST_WAVE) // _ITERATIONS_PER_WHOLE_PASS
        if iteration < start + length + closing:
            return _Place(iteration - start, length, closing)
        start += length + closing
    return None

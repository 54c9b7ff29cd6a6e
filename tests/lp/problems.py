"""Random stage problems that are always feasible, and their answers from SciPy."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from hpc_sddp.lp.builder import Builder
from hpc_sddp.lp.linear import Linear
from hpc_sddp.lp.problem import Label
from hpc_sddp.lp.solutions import Cuts

STORED, CARRIED, INPUTS = 3, 2, 4


def label(what, size):
    return Label(what, ([str(index) for index in range(size)],))


def random_problem(seed, kind="plain"):
    """Degenerate ones draw small whole numbers. Badly scaled ones are plain ones in units up to 10⁸ apart."""
    random = np.random.default_rng(seed)
    rows, count = int(random.integers(2, 14)), int(random.integers(6, 30))

    def numbers(low, high, *shape):
        drawn = random.uniform(low, high, shape)
        return drawn.round() if kind == "degenerate" else drawn

    matrix = numbers(-2, 2, rows, count) * (random.random((rows, count)) < 0.35)
    for column in range(STORED + 1, count, 3):  # Parallel columns, which the kernel merges.
        matrix[:, column] = matrix[:, random.integers(STORED, column)] * random.choice([1, -1, 2])
    lower, width, cost = numbers(-2, 1, count), numbers(0, 4, count), numbers(-1, 3, count)
    widening = np.abs(numbers(0, 1, count, INPUTS)) * (random.random((count, 1)) < 0.2)
    shift, target = numbers(-3, 3, rows, INPUTS), numbers(-2, 2, rows)
    room = random.choice([0, 0, 1, np.inf], rows)
    slopes = numbers(-2, 2, int(random.integers(0, 60)), STORED + CARRIED)
    constant = numbers(0, 3, len(slopes)) - 0.2 * (slopes**2).sum(axis=1).round()

    spread = 4 if kind == "badly scaled" else 0
    unit, row_unit, money = (10 ** random.uniform(-spread, spread, size) for size in (count, rows, 1))
    lp = Builder()
    inputs = lp.inputs(np.ones(INPUTS))
    upper = (inputs * widening).sum(axis=1) + lower + width
    columns = lp.columns(label("column", count), lower * unit, upper * unit, keep=True)
    short, over = lp.columns(label("short", rows)), lp.columns(label("over", rows))
    activity = (columns / unit * matrix).sum(axis=1) + (inputs * shift).sum(axis=1) + (short - over) / row_unit
    lp.rows(label("row", rows), activity * row_unit, target * row_unit, (target + room) * row_unit)
    lp.charge(columns * (cost * money / unit))
    lp.charge((short + over) * (20 * money / row_unit))
    problem = replace(
        lp.finish("Stage", [columns[:STORED]], inputs[:CARRIED]), future_weight=0.9, future_floor=-money[0]
    )
    slopes = slopes * money / np.append(unit[:STORED], np.ones(CARRIED))
    return problem, Cuts(constant * money, slopes, np.arange(len(slopes))), money[0]


def random_inputs(seed, count, kind="plain"):
    inputs = np.random.default_rng(seed).uniform(0, 2, (count, INPUTS))
    inputs[:, 1] = inputs[0, 1]  # Only the first carried input is fresh.
    return inputs.round() if kind == "degenerate" else inputs


def least_cost(problem, cuts, inputs):
    """With every cut in the LP."""
    rows, future = problem.rows, np.zeros((len(cuts.constant), len(problem.cost) + 1))
    future[:, problem.state_columns], future[:, -1] = -cuts.slopes[:, :STORED], 1
    matrix = np.vstack([np.pad(rows.matrix.toarray(), ((0, 0), (0, 1))), future])
    lower = np.append(rows.lower + rows.shift @ inputs, cuts.constant + cuts.slopes[:, STORED:] @ inputs[:CARRIED])
    upper = np.append(rows.upper + rows.shift @ inputs, np.full(len(future), np.inf))
    bounds = Bounds(
        np.append(problem.lower + problem.lower_shift @ inputs, problem.future_floor),
        np.append(problem.upper + problem.upper_shift @ inputs, np.inf),
    )
    cost = np.append(problem.cost, problem.future_weight)
    return milp(cost, constraints=LinearConstraint(matrix, lower, upper), bounds=bounds).fun


def merit_order():
    """Demand is the input, met by plants of 10, 20 and 30 MW that cost 3, 1 and 2, or else at 50."""
    lp = Builder()
    demand, plants, deficit = (
        lp.inputs([25.0]),
        lp.columns(label("plant", 3), 0, [10, 20, 30]),
        lp.columns(label("deficit", 1)),
    )
    lp.rows(label("balance", 1), plants.sum() + deficit - demand, 0, 0)
    lp.charge(plants * [3, 1, 2])
    lp.charge(deficit * 50)
    return replace(lp.finish("Stage", [], Linear.of([])), future_weight=1.0)


NO_CUTS = Cuts(np.zeros(0), np.zeros((0, 0)), np.zeros(0, np.int64))

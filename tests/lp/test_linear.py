"""An expression's value must follow NumPy's, whatever is done to it."""

import numpy as np
import pytest

from hpc_sddp.lp.builder import Builder
from hpc_sddp.lp.linear import COLUMN, Linear, concatenate
from hpc_sddp.lp.problem import Label

FACTORS = np.array([2.0, -1.0, 0.0, 4.0])
OPERATIONS = {
    "arithmetic": lambda x: 3 - (x * FACTORS + x / 2) + FACTORS * -x,
    "broadcast": lambda x: x[:, :1] + x[0] + np.ones((2, 1, 1)),
    "index": lambda x: x[[2, 2, 0]][:, ::-2],
    "mask": lambda x: x[np.array([True, False, True]), None],
    "nothing": lambda x: x[:0].sum(axis=0),
    "sum": lambda x: x.sum(axis=1)[:, None] + x.sum(axis=0) + x.sum(),
    "reshape": lambda x: x.reshape(2, 6)[1],
}


@pytest.fixture
def pair():
    """An expression with constants and absent cells, the values of its columns, and so its own value."""
    random = np.random.default_rng(1)
    present, constant = random.random((3, 4)) < 0.8, random.normal(size=(3, 4))
    columns, expected = random.normal(size=present.sum()), constant.copy()
    expected[present] += columns
    return Linear.symbols(COLUMN, 0, present) + constant, columns, expected


def value(expression, columns):
    return expression.constant + (expression.matrix(COLUMN, len(columns)) @ columns).reshape(expression.shape)


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_operations_agree_with_numpy(pair, operation):
    expression, columns, expected = pair
    assert value(operation(expression), columns) == pytest.approx(operation(expected))


def test_grouping_adds_rows_and_drops_negative_groups(pair):
    expression, columns, expected = pair
    grouped = concatenate([expression, 2 * expression]).grouped(np.array([1, -1, 1, 2, -2, -1]), 3)
    assert value(grouped, columns) == pytest.approx(np.array([np.zeros(4), expected[0] + expected[2], 2 * expected[0]]))


def test_the_builder_leaves_out_idle_cells_and_moves_inputs_to_the_bounds():
    lp, label = Builder(), Label("flow", (("a", "b", "c"),))
    inflow = lp.inputs([7.0])
    flow = lp.columns(label, 0, np.array([5, 0, 6]))
    lp.rows(label._replace(what="limit"), flow - 2 * inflow + 1, upper=np.array([np.inf, np.inf, 10]))
    problem = lp.finish("Stage", [], Linear.of([]))
    assert problem.column_names() == ["flow (a)", "flow (c)"]
    assert problem.row_names() == ["limit (c)"]
    rows = problem.rows
    assert (rows.matrix.toarray().tolist(), rows.upper.tolist(), rows.shift.toarray().tolist()) == (
        [[0, 1]],
        [9],
        [[2]],
    )

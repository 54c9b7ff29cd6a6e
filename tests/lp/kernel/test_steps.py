"""Each step of the kernel against dense linear algebra."""

from types import SimpleNamespace

import numpy as np
import pytest

from hpc_sddp.lp.duals import NO_DUALS
from hpc_sddp.lp.kernel import (
    basis,
    inverse,
    matrix,
    pool,
    products,
    simplex,
    slots,
    solve,
    start,
    status,
    sweep,
    verify,
    workspace,
)
from hpc_sddp.lp.kernel import form as forms
from hpc_sddp.lp.scaling import scale
from hpc_sddp.lp.solutions import Basis
from hpc_sddp.lp.solver import StageSolver
from tests.lp.problems import NO_CUTS, least_cost, merit_order, random_inputs, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Compiled code divides by zero in silence.
SEEDS = pytest.mark.parametrize("seed", range(6))


def loaded(problem, cuts, inputs):
    """The kernel at the optimal basis for typical inputs, with its bounds moved to these."""
    form, first = forms.standard_form(scale(problem)), StageSolver(problem, False, lambda: None).first_basis(cuts)
    work, state = workspace.new_workspace(form, inverse.new_inverse(form)), np.zeros(problem.state_size)
    solve.move_bounds(form, work, inputs, state)
    assert start.load(form, work, first, cuts)
    assert basis.factorise(form, work)
    for slot in range(len(first.cuts)):
        slots.level_slot(form, work, state, slot)
    basis.correct_basic_values(form, work)
    heights = pool.new_pool(form, cuts, 0, NO_DUALS)
    pool.settle(heights, cuts, state, form.state_count)
    pool.raise_by(heights, heights.settled, heights.fresh, state[:0], heights.level)
    return SimpleNamespace(form=form, work=work, state=state, cuts=cuts, pool=heights, basis=first)


def random_kernel(seed):
    problem, cuts, _ = random_problem(seed)
    return loaded(problem, cuts, 3 * random_inputs(seed, 1)[0])


def dense(kernel):
    form, size = kernel.form, kernel.work.basic.size[0]
    whole, columns = np.zeros((size, form.first_slack + size)), form.matrix.by_column
    for variable in range(whole.shape[1]):
        entries = slice(columns.start[variable], columns.start[variable + 1])
        whole[columns.minor[entries], variable] = columns.value[entries]
    whole[form.rows :, : form.state_count + 1] = kernel.work.slots.coefficients[
        : size - form.rows, : form.state_count + 1
    ]
    return whole


def assert_consistent(kernel):
    """The inverse and the basic values are those of the basis."""
    basic, size, whole = kernel.work.basic, kernel.work.basic.size[0], dense(kernel)
    expected = np.linalg.inv(whole[:, basic.variable[:size]])
    assert pytest.approx(expected, abs=1e-8) == kernel.work.factor[:size, :size].T
    status.take_values(kernel.form, kernel.work)
    assert np.abs(whole @ kernel.work.variables.value[: whole.shape[1]]).max() < 1e-8


def solved(kernel):
    assert solve.optimise(kernel.form, kernel.work, kernel.cuts, kernel.pool, kernel.state)[0]
    status.take_values(kernel.form, kernel.work)
    return kernel


def objective(kernel):
    at, value = (array[: len(dense(kernel).T)] for array in (kernel.work.variables.at, kernel.work.variables.value))
    return (kernel.form.curves.intercept[at] + kernel.form.curves.rate[at] * value).sum() * kernel.form.money


def test_a_merit_order_becomes_one_variable():
    scaled = scale(merit_order())
    form = forms.standard_form(scaled)
    (variable,) = set(form.members.variable[:3])
    points = slice(form.curves.first[variable], form.curves.first[variable + 1])
    assert (form.curves.point[points] * scaled.unit[0]).tolist() == [0, 20, 50, 60, np.inf]
    assert (form.curves.above[points] * scaled.money / scaled.unit[0]).tolist() == [1, 2, 3, 50, np.inf]


def test_long_rows_become_runs_and_lose_no_entry():
    random = np.random.default_rng(0)
    whole = random.normal(size=(6, 60)) * (random.random((6, 60)) < np.array([[0.05], [0.5], [0.9], [0.1], [0.4], [0]]))
    group = matrix.grouping(*np.nonzero(whole), 60)
    whole = whole[:, np.argsort(group, kind="stable")]
    made = matrix.make_matrix(*np.nonzero(whole), whole[whole != 0], np.sort(group), 6)
    rebuilt = np.zeros((6, 66))
    rebuilt[made.entry_row, made.by_row.minor] = made.by_row.value
    for row, run in enumerate(np.split(made.runs.value, made.runs.start[1:-1])):
        rebuilt[row, made.runs.minor[row] : made.runs.minor[row] + len(run)] += run
    assert len(made.runs.value) > 30
    assert np.array_equal(rebuilt, np.hstack([whole, -np.eye(6)]))


def test_keys_sort_as_their_sizes_and_keep_their_index():
    keys = [workspace.keyed(size, index) for index, size in enumerate([3.0, 1e-12, 0.5, np.inf])]
    assert [workspace.index_of(key) for key in sorted(keys)] == [1, 2, 0, 3]


@SEEDS
def test_factorising_gives_the_inverse_and_prices_the_basic_variables_at_their_slopes(seed):
    kernel = random_kernel(seed)
    assert_consistent(kernel)
    basic, variables = kernel.work.basic.variable[: kernel.work.basic.size[0]], kernel.work.variables
    assert variables.price[basic] == pytest.approx(kernel.form.curves.rate[variables.at[basic]], abs=1e-9)


@SEEDS
def test_products_with_the_matrix(seed):
    kernel = random_kernel(seed)
    (rows, count), work, random = dense(kernel).shape, kernel.work, np.random.default_rng(seed)
    work.variables.value[:], duals = random.normal(size=len(work.variables.value)), random.normal(size=rows)
    products.find_activities(kernel.form, work, work.scratch.vector)
    products.find_prices(kernel.form, work, duals, work.scratch.prices)
    assert work.scratch.vector[:rows] == pytest.approx(dense(kernel) @ work.variables.value[:count])
    assert work.scratch.prices[:count] == pytest.approx(duals @ dense(kernel))


@SEEDS
@pytest.mark.parametrize("dense_share", [1, 1000])
def test_every_pivot_mends_the_most_urgent_infeasibility_and_stays_dual_feasible(seed, dense_share, monkeypatch):
    monkeypatch.setattr(simplex, "_DENSE_SHARE", dense_share)
    monkeypatch.setattr(inverse, "_DENSE_SHARE", dense_share)
    kernel = random_kernel(seed)
    work = kernel.work
    basic, variables, size = work.basic, work.variables, work.basic.size[0]
    while (position := simplex.leaving_position(basic)) >= 0:
        excess = np.maximum(0, np.maximum(basic.low - basic.value, basic.value - basic.high))[:size]
        assert position == np.argmax(excess * kernel.form.pricing_weight[basic.variable[:size]])
        assert simplex.pivot(kernel.form, work, position)
        assert_consistent(kernel)
        assert (
            (variables.slope_below - 1e-8 <= variables.price) & (variables.price <= variables.slope_above + 1e-8)
        ).all()
        assert not work.scratch.pivot_row.any()
    assert (basic.value[:size] >= basic.low[:size]).all()


@SEEDS
def test_an_inverse_that_has_lost_digits_still_gives_an_answer_that_passes(seed, monkeypatch):
    kernel, (problem, cuts, _) = solved(random_kernel(seed)), random_problem(seed)
    form, work, inputs = kernel.form, kernel.work, 3 * random_inputs(seed, 1)[0]
    work.factor[: work.basic.size[0]] *= 1 + 1e-5
    work.basic.value[: work.basic.size[0]] += 1
    monkeypatch.setattr(solve, "factorise", lambda *_: pytest.fail("A new inverse was not needed."))
    assert solve.solve(form, work, cuts, kernel.pool, kernel.state, inverted=True)[0]
    assert objective(kernel) == pytest.approx(least_cost(problem, cuts, inputs))


@pytest.mark.parametrize(("wasted", "handovers"), [(1, 0), (10**6, 1)], ids=["breaks down", "stalls"])
def test_a_solve_that_fails_from_its_neighbours_basis_starts_again_unless_it_stalled(monkeypatch, wasted, handovers):
    def failing_when_warm(*arguments):
        *_, warm = arguments
        return solve.Pivoted(False, wasted) if warm else solve.solve(*arguments)

    monkeypatch.setattr(sweep, "solve", failing_when_warm)
    (problem, cuts, _), inputs = random_problem(0), random_inputs(0, 2)
    solver = StageSolver(problem, True, lambda: None)
    batch = solver.solve(inputs, np.array([0, 2]), cuts, solver.first_basis(cuts))
    assert batch.counts.handovers == handovers
    assert batch.solutions.value == pytest.approx([least_cost(problem, cuts, row) for row in inputs])


def test_the_ratio_test_crosses_a_merit_order_in_one_pivot():
    kernel = loaded(merit_order(), NO_CUTS, np.array([70.0]))
    assert solve.optimise(kernel.form, kernel.work, NO_CUTS, kernel.pool, kernel.state) == (True, 1)


@SEEDS
def test_the_search_finds_the_highest_cut_and_a_slot_takes_any(seed):
    kernel = random_kernel(seed)
    form, work, cuts, point = kernel.form, kernel.work, kernel.cuts, np.array([0.3, -1.0, 2.0])
    pool.raise_by(kernel.pool, kernel.pool.level, kernel.pool.stored, point, kernel.pool.height)
    heights = cuts.constant + cuts.slopes @ np.append(point * form.state_unit, kernel.state[3:])
    assert pool.highest_above(kernel.pool, heights.max() + 1e-6) == -1
    assert pool.highest_above(kernel.pool, heights.min()) == heights.argmax()
    solved(kernel)
    for cut in cuts.active[:8]:
        slot = slots.free_slot(form, work)
        slots.write_slot(form, work, cuts, slot, cut)
        slots.level_slot(form, work, kernel.state, slot)
        basis.admit(form, work, slot)
        assert_consistent(kernel)


@SEEDS
def test_a_stored_basis_is_optimal_when_loaded_again(seed):
    kernel = solved(random_kernel(seed))
    codes, tight = np.zeros_like(kernel.basis.status), np.zeros(40, np.int64)
    start.store(kernel.form, kernel.work, codes, tight)
    assert start.load(kernel.form, kernel.work, Basis(codes, tight[1 : 1 + tight[0]]), kernel.cuts)
    assert basis.factorise(kernel.form, kernel.work)
    assert solve.optimise(kernel.form, kernel.work, kernel.cuts, kernel.pool, kernel.state) == (True, 0)


@SEEDS
def test_the_checks_pass_the_optimum_and_nothing_beside_it(seed):
    kernel, (problem, cuts, _) = solved(random_kernel(seed)), random_problem(seed)
    form, work = kernel.form, kernel.work
    assert objective(kernel) == pytest.approx(least_cost(problem, cuts, 3 * random_inputs(seed, 1)[0]))
    assert verify.is_primal_feasible(form, work)
    assert verify.is_optimal(form, work)
    work.variables.value[work.basic.variable[0]] += 1e-4
    assert not verify.is_primal_feasible(form, work)
    status.take_values(form, work)
    work.variables.price[form.first_slack] += 1e-4
    assert not verify.is_optimal(form, work)

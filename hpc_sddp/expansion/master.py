"""The master problem: investment plus cuts under the cost of operation. It is built anew for each solve, so that an
answer depends on the cuts alone and not on what was solved before a resume."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpc_sddp.common.arrays import Floats, Ints, nearest_power_of_two
from hpc_sddp.common.errors import SolveError
from hpc_sddp.expansion.choices import Choices
from hpc_sddp.expansion.projection import projected
from hpc_sddp.expansion.rules import PlanRule
from hpc_sddp.lp.highs import Highs
from hpc_sddp.parallel.stopping import raise_if_stopping

_SIZE = 1000  # Money is counted in units that make a plan's cost about this, as tolerances are absolute.
_MOST_PROJECTED_EXACTLY = 500  # Choices. The time grows with their cube, to ten seconds at 1,300.
_HELD_WEIGHT = 1e6
_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-8,  # A share this far from whole may be worth a deficit's cost.
    "mip_abs_gap": 1e-7,
    "mip_heuristic_run_rins": False,  # On dense cuts these cost more than the nodes that they save.
    "mip_heuristic_run_rens": False,
    "mip_allow_restart": False,
}


class Effort(NamedTuple):
    """When a branch and bound ends. A time limit would make results depend on the machine."""

    gap: float
    nodes: int


class Optimum(NamedTuple):
    shares: Floats
    bound: float


class Master(NamedTuple):
    choices: Choices
    investment: Floats  # By choice.
    sizes: Floats  # By choice: how far apart two plans are that differ in it.
    rules: Sequence[PlanRule]
    cuts: Floats  # Each is a constant and then slopes.
    relaxed: bool
    held: bool = False  # Whether the binary projects are fixed.

    def cost(self, shares: Floats) -> float:
        """What the cuts say that a plan costs at least."""
        return float(self.investment @ shares + (self.cuts[:, 0] + self.cuts[:, 1:] @ shares).max())

    def has_plan(self) -> bool:
        zeros = np.zeros(len(self.choices) + 1)
        return self._solve(self._program(zeros, 1.0), Effort(0, 2**31 - 1), None) is not None

    def cheapest(self, near: Floats, effort: Effort) -> Optimum | None:
        """None if no plan keeps the rules. `near` starts the search, if it is a plan."""
        unit = self._unit(near)
        highs = self._program(np.append(self.investment / unit, 1), unit)
        if (shares := self._solve(highs, effort, near)) is None:
            return None
        return Optimum(shares, unit * (highs.dual_bound() if self._is_mip() else highs.objective()))

    def cheapest_by_parts(
        self, constants: Floats, slopes: sparse.csr_array, parts: Ints, near: Floats, effort: Effort
    ) -> Floats | None:
        """As if operation cost the sum of some parts, each the highest of its planes. None if no plan is found."""
        unit = self._unit(near)
        count = int(parts.max()) + 1
        highs = self._ruled(np.append(self.investment / unit, np.ones(count)))
        rows = sparse.hstack([-slopes / unit, sparse.eye_array(count, format="csr")[parts]], format="csr")
        scale = 1 / np.maximum(1, abs(rows).max(axis=1).toarray().ravel() / _SIZE)
        highs.add_rows(sparse.csr_array(rows * scale[:, None]), scale * constants / unit, np.full(len(parts), np.inf))
        return self._solve(highs, effort, near)

    def holding(self, shares: Floats) -> "Master":
        """The LP that is left when the binary projects are those of a plan."""
        whole = self.choices.whole
        rule = PlanRule("", np.zeros(0, np.int64), np.eye(len(shares))[whole], shares[whole], shares[whole])
        return self._replace(rules=[*self.rules, rule], relaxed=True, held=True)

    def nearest(self, centre: Floats, level: float, effort: Effort, known: Floats | None) -> Floats | None:
        """The plan nearest the centre among those that the cuts put at or under a level. `known` is one of them."""
        unit, whole = self._unit(centre) if len(self.cuts) else 1.0, self.choices.whole
        if not self._is_mip():
            return self._least_moved(self._projected(centre, level, unit), level, unit, effort, known)
        unchanged = known is not None and (known == centre)[whole].all()
        plan = known if unchanged else self._least_moved(centre, level, unit, effort, known)
        if plan is None or whole.all():
            return plan
        shares = self.holding(plan).nearest(np.where(whole, plan, centre), level, effort, plan)
        return plan if shares is None else self.choices.tidy(shares, relaxed=False)

    def _least_moved(
        self, centre: Floats, level: float, unit: float, effort: Effort, known: Floats | None
    ) -> Floats | None:
        count, binary = len(centre), self.choices.whole & (not self.relaxed)
        highs = self._program(np.append(self.sizes * binary * (1 - 2 * centre), 0), unit)
        if np.isfinite(level):
            total = np.append(self.investment / unit, 1)
            highs.add_rows(sparse.csr_array(total[None]), np.array([-np.inf]), np.array([level / unit]))
        # A continuous share is the centre's, plus a rise and less a fall.
        picked, moves = sparse.eye_array(count, count + 1, format="csr")[~binary], sparse.eye_array((~binary).sum())
        highs.add_columns(np.tile(self.sizes[~binary], 2))
        highs.add_rows(sparse.hstack([picked, -moves, moves], format="csr"), centre[~binary], centre[~binary])
        highs.set_offset(float(self.sizes[binary] @ centre[binary]))
        return self._solve(highs, effort, known)

    def _projected(self, centre: Floats, level: float, unit: float) -> Floats:
        """By the sum of squares, which moves every share a little and takes far fewer cuts than the sum of sizes.

        It is the least-distance problem, solved as non-negative least squares. An LP then makes the answer exact.
        """
        from scipy.optimize import nnls

        if len(centre) > _MOST_PROJECTED_EXACTLY:
            return self._roughly_projected(centre, level)
        rows, lower, upper = self._rule_rows()
        identity, totals = np.eye(len(centre)), self.cuts[:, 1:] + self.investment
        rows = np.vstack([identity, -identity, rows.toarray(), -rows.toarray(), -totals / unit])
        least = np.concatenate([0 * centre, 0 * centre - 1, lower, -upper, (self.cuts[:, 0] - level) / unit])
        stretch = np.where(self.choices.whole & self.held, np.inf, np.sqrt(self.sizes))
        kept = np.isfinite(least) & (rows / stretch).any(axis=1)
        columns = np.column_stack([rows[kept] / stretch, least[kept] - rows[kept] @ centre])
        columns /= np.linalg.norm(columns[:, :-1], axis=1, keepdims=True)
        with suppress(RuntimeError):
            residual = nnls(columns.T, np.eye(len(centre) + 1)[-1])[0] @ columns if kept.any() else np.ones(1)
            if residual[-1] < 1 - 1e-9:
                return (centre + residual[:-1] / (1 - residual[-1]) / stretch).clip(0, 1)
        return centre

    def _roughly_projected(self, centre: Floats, level: float) -> Floats:
        if not len(self.cuts):
            return centre
        others = slice(len(centre), None)  # The rules after the one that no share falls.
        rules, lower, upper = (part[others] for part in self._rule_rows())
        totals = sparse.csr_array(self.cuts[:, 1:] + self.investment)
        rows = sparse.vstack([rules, -rules, -totals], format="csr")
        least = np.concatenate([lower, -upper, self.cuts[:, 0] - level])
        weights = self.sizes * np.where(self.choices.whole & self.held, _HELD_WEIGHT, 1)
        return projected(centre, weights, self.choices.project, rows, least)

    def _unit(self, near: Floats) -> float:
        size = max(abs(self.cost(near)), 1e-7 * np.abs(self.cuts).max(), 1e-7 * self.investment.max(initial=0), 1e-6)
        return float(nearest_power_of_two(size / _SIZE))

    def _is_mip(self) -> bool:
        return bool(self.choices.whole.any()) and not self.relaxed

    def _rule_rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        rules = [PlanRule("no share falls", np.zeros(0, np.int64), self.choices.steps, 0), *self.rules]
        lower = np.concatenate([np.broadcast_to(rule.lower, rule.rows.shape[0]) for rule in rules])
        upper = np.concatenate([np.broadcast_to(rule.upper, rule.rows.shape[0]) for rule in rules])
        rows = sparse.vstack([sparse.csr_array(rule.rows) for rule in rules], format="csr")
        return rows, lower.astype(float), upper.astype(float)

    def _ruled(self, cost: Floats) -> Highs:
        """Its columns are the shares, and then free ones."""
        count = len(self.choices)
        free = np.full(len(cost) - count, np.inf)
        rows, lower, upper = self._rule_rows()
        rows.resize(rows.shape[0], len(cost))
        return Highs(cost, rows, np.r_[np.zeros(count), -free, lower], np.r_[np.ones(count), free, upper], _TOLERANCES)

    def _program(self, cost: Floats, unit: float) -> Highs:
        """Its columns are the shares and the cost of operation."""
        highs = self._ruled(cost)
        cuts = np.column_stack([-self.cuts[:, 1:] / unit, np.ones(len(self.cuts)), self.cuts[:, 0] / unit])
        cuts /= np.maximum(1, np.abs(cuts).max(axis=1, keepdims=True) / _SIZE)
        highs.add_rows(sparse.csr_array(cuts[:, :-1]), cuts[:, -1].copy(), np.full(len(cuts), np.inf))
        return highs

    def _solve(self, highs: Highs, effort: Effort, start: Floats | None) -> Floats | None:
        if self._is_mip():
            whole = np.flatnonzero(self.choices.whole)
            highs.set_integer(whole, True)
            highs.set_options({"mip_rel_gap": effort.gap, "mip_max_nodes": effort.nodes})
            if start is not None and np.isin(start[whole], (0, 1)).all():
                highs.suggest(whole, start[whole])
            columns = highs.branch(raise_if_stopping)
        else:
            columns = answer.columns if (answer := highs.solve()) else None
        if columns is not None:
            return self.choices.tidy(columns[: len(self.choices)], self.relaxed)
        if "infeasible" in highs.status() or start is not None:
            return None
        raise SolveError(f"The choice of projects could not be solved: HiGHS ended with '{highs.status()}'.")

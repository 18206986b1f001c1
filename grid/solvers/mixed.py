"""Programs with binaries: HiGHS alone if they are linear, else HiGHS and Clarabel in turn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from grid.errors import SolverError
from grid.horizon import Array
from grid.solvers import conic
from grid.solvers.program import Infeasible, Program, Solution, factorise

GAP = 1e-6  # relative; a solution this near its bound counts as the optimum
MOST_CUTTING_ROUNDS = 30
MOST_NODES = 20_000  # not a time limit, so that results do not depend on the machine

Fix = Callable[[Array], Program]  # the program with its binaries fixed as in a whole vector


def closed(objective: float, bound: float) -> bool:
    return objective - bound <= GAP * max(1.0, abs(objective))


def solve_linear(p: Program) -> Solution:
    """The optimum of a MILP, without prices."""
    if p.size == 0:
        return p.solution(np.zeros(0))
    x, bound = _highs(
        p.gradient, p.offset, p.matrix, p.row_lower, p.row_upper, p.lower, p.upper, p.reduction.binary
    )
    return p.solution(x, bound=bound)


def solve(p: Program, fix: Fix, guess: Callable[[Array], Array]) -> Solution:
    """The relaxed optimum if it suits some binaries; otherwise tangent cuts, to `GAP`.

    Prices come from the last convex solve.
    """
    relaxed = conic.solve(p)
    columns = p.reduction.columns
    guessed = guess(relaxed.x)
    if p.admits(guessed[columns]):
        return replace(relaxed, x=guessed)
    best, bound = _attempt(fix, guessed), relaxed.objective
    tangents = _Tangents(p, relaxed.x[columns])
    for _ in range(MOST_CUTTING_ROUNDS):
        if best is not None:
            if closed(best.objective, bound):
                break
            tangents.touch(best.x[columns])
        x, lowest = tangents.solve()
        stalled = lowest <= bound and p.is_linear
        bound = max(bound, lowest)
        tangents.touch(x)
        if found := _attempt(fix, p.solution(x).x):
            tangents.touch(found.x[columns])
            best = found if best is None or found.objective < best.objective else best
        if best is not None and (stalled or not closed(tangents.reached, lowest)):
            break  # the node limit, not the cuts, is what holds the bound down
    if best is None:
        raise SolverError("no choice of the binaries gave a feasible schedule")
    return replace(best, bound=min(bound, best.objective))


def _attempt(fix: Fix, x: Array) -> Solution | None:
    try:
        return conic.solve(fix(x))
    except (Infeasible, SolverError):
        return None


class _Tangents:
    """The MILP in which each square z² is a new column that lies above some of its tangents."""

    def __init__(self, p: Program, relaxed: Array) -> None:
        self.p, self.reached = p, np.inf
        curve, squares = p.reduction.curve, p.reduction.squares
        line, column, entry = factorise(curve.i, curve.j, p.curvature)
        in_objective = line.max(initial=-1) + 1
        factor = sparse.csr_array((entry, (line, column)), (in_objective, p.size))
        self.factor = sparse.vstack([factor, squares.factor], format="csr")
        self.count = self.factor.shape[0]
        # HiGHS may miss each cut by an absolute 1e-6, so small squares are held in a small unit.
        typical = ((self.factor @ relaxed) ** 2).sum() / max(self.count, 1)
        unit = float(np.clip(typical / 10, 1e-6, 1.0))
        self.factor /= unit**0.5
        self.cost = np.concatenate([p.gradient, unit * (np.arange(self.count) < in_objective)])
        places = squares.row, in_objective + np.arange(len(squares.row))
        in_rows = sparse.csr_array((np.full(len(squares.row), unit), places), (len(p.row_lower), self.count))
        self.rows, self.upper = [sparse.hstack([p.matrix, in_rows])], [p.row_upper]
        self.touched: list[Array] = []
        for share in (1.0, 0.0, 0.5, 0.9, 1.1, 1.5):
            self.touch(share * relaxed)

    def touch(self, x: Array) -> None:
        z = self.factor @ x
        new = np.ones(self.count, bool)
        for old in self.touched:
            new &= np.abs(z - old) > 1e-6 * (1 + np.abs(z))
        self.touched.append(z)
        cuts = [sparse.diags_array(2 * z) @ self.factor, -sparse.eye_array(self.count)]
        self.rows.append(sparse.hstack(cuts, format="csr")[new])
        self.upper.append(z[new] ** 2)

    def solve(self) -> tuple[Array, float]:
        p, upper, zeros = self.p, np.concatenate(self.upper), np.zeros(self.count)
        x, bound = _highs(
            self.cost,
            p.offset,
            sparse.vstack(self.rows, format="csr"),
            np.concatenate([p.row_lower, np.full(len(upper) - len(p.row_lower), -np.inf)]),
            upper,
            np.concatenate([p.lower, zeros]),
            np.concatenate([p.upper, zeros + np.inf]),
            np.concatenate([p.reduction.binary, zeros > 0]),
            gap=GAP / 4,
        )
        self.reached = float(self.cost @ x + p.offset)
        return x[: p.size], bound


def _highs(
    cost: Array,
    offset: float,
    matrix: sparse.csr_array,
    row_lower: Array,
    row_upper: Array,
    lower: Array,
    upper: Array,
    binary: Array,
    gap: float = 1e-9,  # the default, 1e-4, can exceed all that a flexible load saves
) -> tuple[Array, float]:
    # Highs() prints a banner before any option can silence it; its base does not.
    highs = highspy._core._Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": gap,
        "mip_abs_gap": 1e-9,
        "mip_max_nodes": MOST_NODES,
        "mip_heuristic_run_feasibility_jump": False,  # costs more than a small MILP's whole solve
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        len(cost),
        len(row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        offset,
        *(cost, lower, upper, row_lower, row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        binary.astype(np.int32),
    )
    highs.run()
    status, info, kinds = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
        raise Infeasible
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if status not in (kinds.kOptimal, kinds.kSolutionLimit) or not feasible:
        raise SolverError(f"HiGHS stopped without a solution ({highs.modelStatusToString(status)})")
    x = np.array(highs.getSolution().col_value)
    x[binary] = np.round(x[binary])
    return x, info.mip_dual_bound if binary.any() else info.objective_function_value

"""The paper's integer programs as written, on OR-Tools. Slow: they are the reference for `auto`."""

import math
import threading
from dataclasses import dataclass

import numpy as np
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.solution import Solution
from spoc_core.solvers.tables import Table

SCIP, CP_SAT = "scip", "sat"


@dataclass(frozen=True)
class _Result:
    selected: Array
    bound: float


def coverage_ilp(visible: Table, weights: Array, k: int, budget: Budget, backend: str = SCIP) -> Solution:
    """Maximise the sum of w_i y_i, where y_i <= the sum of the z_j that see sample i, and sum z_j <= k."""
    pattern = visible.astype(bool).astype(np.float64)
    result = _solve(pattern, weights, k, budget, backend)
    value = float(weights[pattern[result.selected].sum(axis=0) > 0].sum())
    reachable = float(weights[pattern.sum(axis=0) > 0].sum())
    return budget.conclude(result.selected, value, _tidy(result.bound, value, reachable, weights))


def _tidy(bound: float, value: float, reachable: float, weights: Array) -> float:
    if bound <= value + 1e-9 * reachable:
        return value
    if math.isfinite(bound) and (weights == np.floor(weights)).all():
        bound = math.floor(bound + 1e-6)
    return min(bound, reachable)


def _solve(supply: Table, weights: Array, k: int, budget: Budget, backend: str) -> _Result:
    """Sample i counts when the chosen rows supply it with 1 or more."""
    candidates, samples = supply.shape
    rows = sparse.bmat(
        [[supply.T, -sparse.identity(samples)], [np.ones((1, candidates)), None]], format="csr"
    )
    # The back ends' tolerances are absolute, so tiny weights are scaled up.
    scale = 1.0 if (weights == np.floor(weights)).all() else 1000 / weights.max()
    model = ortools.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros(candidates + samples),
        np.ones(candidates + samples),
        np.concatenate([np.zeros(candidates), weights * scale]),
        np.zeros(samples + 1),
        np.append(np.full(samples, np.inf), k),
        sparse.csr_matrix(rows),
    )
    for variable in range(candidates + samples):
        model.set_var_integrality(variable, True)
    model.set_maximize(True)
    solver = ortools.ModelSolverHelper(backend)
    if math.isfinite(budget.remaining_s):
        solver.set_time_limit_in_seconds(max(budget.remaining_s, 0.001))
    gap = budget.gap * 0.999
    solver.set_solver_specific_parameters(
        f"limits/gap = {gap}"
        if backend == SCIP
        else f"relative_gap_limit: {gap} random_seed: {budget.seed % 2**31}"
    )
    if not budget.spent:
        _solve_until_cancelled(solver, model, budget)
    if not solver.has_solution():
        return _Result(np.empty(0, np.int64), math.inf)
    chosen = np.flatnonzero(solver.variable_values()[:candidates] > 0.5)
    return _Result(chosen, solver.best_objective_bound() / scale)


def _solve_until_cancelled(
    solver: ortools.ModelSolverHelper, model: ortools.ModelBuilderHelper, budget: Budget
) -> None:
    worker = threading.Thread(target=solver.solve, args=(model,), daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(0.05)
            budget.report()
            if budget.control.cancelled:
                solver.interrupt_solve()
    except BaseException:
        solver.interrupt_solve()
        raise

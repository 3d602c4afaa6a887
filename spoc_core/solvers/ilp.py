"""The paper's integer programs as written, on OR-Tools. Slow: they are the reference for `auto`."""

import math
import threading

import numpy as np
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import NOTHING
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.tables import Table, is_integral

SCIP, CP_SAT = "scip", "sat"
# The benchmark turns this on, to learn from the log when each answer was found.
LOGGING = False


def solve_ilp(
    supply: Table, weights: Array, k: int, budget: Budget, backend: str = SCIP, need: float | None = None
) -> tuple[Array, float]:
    """The chosen rows, and a bound on the covered weight.

    Maximise the sum of w_i y_i, where y_i <= the sum of supply_ji z_j, and the z_j add up to k at most. With
    `need` there is no objective, and that sum must reach it.
    """
    candidates, samples = supply.shape
    # The back ends' tolerances are absolute, so tiny weights are scaled up.
    scale = 1.0 if is_integral(weights) else 1000 / weights.max()
    blocks = [[supply.T, -sparse.identity(samples)], [np.ones((1, candidates)), None]]
    lower, upper, gains = [*np.zeros(samples + 1)], [*np.full(samples, np.inf), k], weights * scale
    if need is not None:
        blocks.append([None, gains[None]])
        lower, upper, gains = [*lower, need * scale], [*upper, np.inf], np.zeros(samples)
    model = ortools.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros(candidates + samples),
        np.ones(candidates + samples),
        np.concatenate([np.zeros(candidates), gains]),
        np.array(lower, float),
        np.array(upper, float),
        sparse.csr_matrix(sparse.bmat(blocks, format="csr")),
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
    if budget.spent:
        return NOTHING, math.inf
    solver.enable_output(LOGGING)
    if not _solved(solver, model, budget):
        return NOTHING, math.inf
    if not solver.has_solution():
        return NOTHING, -math.inf if solver.status() == ortools.SolveStatus.INFEASIBLE else math.inf
    chosen = np.flatnonzero(solver.variable_values()[:candidates] > 0.5)
    return chosen, solver.best_objective_bound() / scale if need is None else math.inf


def _solved(solver: ortools.ModelSolverHelper, model: ortools.ModelBuilderHelper, budget: Budget) -> bool:
    """SCIP cannot be interrupted, so after a cancellation it is left to run to its time limit."""
    worker = threading.Thread(target=solver.solve, args=(model,), daemon=True)
    worker.start()
    try:
        while worker.is_alive() and not budget.control.cancelled:
            worker.join(0.05)
            budget.report()
    finally:
        solver.interrupt_solve()
    worker.join(0.2)
    return not worker.is_alive()

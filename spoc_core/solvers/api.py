"""The solvers for a table of your own. docs/python.md describes them."""

import math
import numbers
from typing import Any

from spoc_core.control import CancelToken, Control, ProgressCallback
from spoc_core.errors import TableError
from spoc_core.solvers.anytime import Standing
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.kernels import load_kernels
from spoc_core.solvers.questions import LeastRadius, MostWeight, Question
from spoc_core.solvers.solution import Solution
from spoc_core.solvers.tables import as_count, as_need, as_table, as_weights, filled_up
from spoc_core.solvers.terms import Terms


def max_coverage(
    visible: Any,
    k: int,
    *,
    time_limit: float | None = 10.0,
    gap: float = 0.0,
    seed: int = 0,
    weights: Any = None,
    progress: ProgressCallback | None = None,
    cancel: CancelToken | None = None,
) -> Solution:
    """Choose k rows so that the samples with an entry above 0 in any of them weigh the most."""
    load_kernels("visibility")
    budget = Budget(time_limit, gap, seed, Control(progress, cancel))
    table = as_table(visible, "visible")
    k = as_count(k, table.shape[0])
    model = Terms(as_weights(weights, table.shape[1])).model(table, 0.0)
    return _conclude(_answer(MostWeight(model, k), budget), k, table.shape[0], budget)


def min_radius(
    distance: Any,
    k: int,
    coverage: float = 1.0,
    *,
    time_limit: float | None = 10.0,
    gap: float = 0.0,
    seed: int = 0,
    weights: Any = None,
    progress: ProgressCallback | None = None,
    cancel: CancelToken | None = None,
) -> Solution:
    """Choose k rows so that the share `coverage` of the weight is served within the least distance.

    An infinite or absent entry is unseen. If no choice was found to see enough, the value is inf and the rows
    are those found to see the most.
    """
    load_kernels("quality")
    budget = Budget(time_limit, gap, seed, Control(progress, cancel))
    table = as_table(distance, "distance", absent=math.inf)
    k, weights = as_count(k, table.shape[0]), as_weights(weights, table.shape[1])
    question = LeastRadius(table, Terms(weights), k, as_need(coverage, weights))
    best = _answer(question, budget)
    if best.value == math.inf:
        seeing = MostWeight(question.model_at(question.highest), k)
        best.selected = _answer(seeing, budget.part(work=3e8)).selected
    best.selected = filled_up(best.selected, k, table.shape[0])
    best.value = question.value(best.selected)
    return _conclude(best, k, table.shape[0], budget)


def max_exposure(
    exposure: Any,
    k: int,
    threshold: float,
    *,
    time_limit: float | None = 10.0,
    gap: float = 0.0,
    seed: int = 0,
    weights: Any = None,
    progress: ProgressCallback | None = None,
    cancel: CancelToken | None = None,
) -> Solution:
    """Choose k rows so that the samples whose sum over them is above `threshold` weigh the most."""
    load_kernels("cumulative")
    budget = Budget(time_limit, gap, seed, Control(progress, cancel))
    table = as_table(exposure, "exposure")
    k, weights = as_count(k, table.shape[0]), as_weights(weights, table.shape[1])
    if (
        isinstance(threshold, bool)
        or not isinstance(threshold, numbers.Real)
        or not 0 <= float(threshold) < math.inf
    ):
        raise TableError(f"threshold cannot be {threshold!r}. Give a finite number that is 0 or more.")
    model = Terms(weights).model(table, float(threshold))
    return _conclude(_answer(MostWeight(model, k), budget), k, table.shape[0], budget)


def _answer(question: Question, budget: Budget) -> Standing:
    with budget.watched():
        return question.auto(budget)


def _conclude(best: Standing, k: int, candidate_count: int, budget: Budget) -> Solution:
    return budget.conclude(filled_up(best.selected, k, candidate_count), best.value, best.bound)

"""Problem 1 of the paper: the most weight that k candidates see."""

from functools import cache
from typing import Any

import numpy as np

from spoc_core.control import CancelToken, Control, ProgressCallback
from spoc_core.solvers.anytime import maximise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.cover.bits import pack
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.solution import Solution
from spoc_core.solvers.tables import as_count, as_table, as_weights, filled_up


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
    compile_cover()
    budget = Budget(time_limit, gap, seed, Control(progress, cancel))
    table = as_table(visible, "visible")
    k = as_count(k, table.shape[0])
    model = CoverModel(pack(table), as_weights(weights, table.shape[1]))
    with budget.watched():
        best = maximise(model, k, budget)
    return budget.conclude(filled_up(best.selected, k, table.shape[0]), best.value, best.bound)


@cache
def compile_cover() -> None:
    """Load or compile the kernels, so that this is not charged to a caller's time limit."""
    model = CoverModel(pack(as_table(np.eye(4) + np.eye(4, k=1), "")), np.ones(4))
    halt = np.zeros(1, np.int64)
    model.score(model.improve(model.greedy(2, np.arange(1)), 0, 10.0, halt))
    model.prover(2).advance(1.0, 10.0, halt)

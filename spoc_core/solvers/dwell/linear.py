"""The least time that doses every one of some samples: a linear program on a growing set of them."""

import numpy as np
import scipy

from spoc_core.arrays import Array
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.tables import Table, dense_columns

_FEWEST_ADDED = 40


def dose_all(rates: Table, wanted: Array, budget: Budget, least_s: float = 0.0) -> tuple[Array, float]:
    """Seconds for each row, of `least_s` or more; and a time that no schedule beats, even without `least_s`.

    If the budget runs out first, the seconds may leave samples short.
    """
    seconds, bound = np.full(rates.shape[0], least_s), 0.0
    columns, taken = np.empty((rates.shape[0], 0)), ~wanted
    together = np.ones(rates.shape[0]) @ rates
    while not budget.spent:
        doses = seconds @ rates
        if not len(short := np.flatnonzero((doses < 1 - 1e-7) & ~taken)):
            break
        # Samples that follow each other are neighbours, so the worst of each run makes a varied set.
        runs = np.array_split(short, min(len(short), max(_FEWEST_ADDED, columns.shape[1] // 2)))
        added = np.array([run[np.argmin(doses[run] + 1e-9 * together[run])] for run in runs])
        taken[added] = True
        columns = np.hstack([columns, dense_columns(rates, added, 0.0)])
        peaks = columns.max(axis=0)
        solved = scipy.optimize.linprog(
            np.ones(len(seconds)),
            A_ub=-(columns / peaks).T,
            b_ub=-1 / peaks,
            bounds=(least_s, None),
            options={"time_limit": min(budget.remaining_s, 1e6), "presolve": False},
        )
        if not solved.success:
            break
        seconds = np.maximum(solved.x, least_s)
        # The duals are checked here, so the bound does not rest on the solver's tolerances.
        prices = np.maximum(-solved.ineqlin.marginals, 0) / peaks
        if prices.any():
            bound = max(bound, float(prices.sum() / (columns @ prices).max()))
    return seconds, bound

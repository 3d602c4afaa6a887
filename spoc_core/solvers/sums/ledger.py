"""What rows are worth at given prices, and what they give, for the Lagrangian bound on summed exposure."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel, parallel_ranges, reordering_kernel
from spoc_core.solvers.sums.levels import FULL, Levels, add_row

# Beyond this many sensors hardly any sample is out of their reach, and the test costs more.
_MOST_RANKED = 64


class SumLedger:
    def __init__(self, levels: Levels, k: int) -> None:
        # Each of k levels was rounded down, but not to 0, so this much is needed to pass.
        self._levels, self._goal = levels, max(FULL + 1 - k, 1)
        self.weights, self.entries = levels.weights, len(levels.rows)
        if k <= _MOST_RANKED:
            self.weights = self.weights * (_highest_totals(levels, k) >= self._goal)

    def worths(self, prices: Array) -> Array:
        levels = self._levels
        parts = parallel_ranges(lambda a, b: _worths(levels, prices, a, b), len(levels.starts) - 1, 4)
        return sum(parts, np.zeros(len(levels.row_starts) - 1)) / self._goal

    def given(self, rows: Array) -> Array:
        given = np.zeros(len(self.weights))
        for row in rows:
            add_row(self._levels, row, 1 / self._goal, given)
        return given


@reordering_kernel
def _worths(levels: Levels, prices: Array, first: int, stop: int) -> Array:
    worths, values, rows = np.zeros(len(levels.row_starts) - 1), levels.values, levels.rows
    for block in range(first, stop):
        lanes = prices[64 * block : 64 * block + 64]
        if lanes.sum() > 0:
            for entry in range(levels.starts[block], levels.starts[block + 1]):
                worth, at = 0.0, np.uint64(64 * entry)
                for lane in range(64):
                    worth += lanes[lane] * np.int32(values[at + np.uint64(lane)])
                worths[rows[entry]] += worth
    return worths


@kernel
def _highest_totals(levels: Levels, k: int) -> Array:
    """For each sample, the sum of its k highest levels."""
    totals, offered = np.zeros(len(levels.weights), np.int64), np.empty(64, np.uint16)
    for block in range(len(levels.starts) - 1):
        ranked = np.zeros((k, 64), np.uint16)
        for entry in range(levels.starts[block], levels.starts[block + 1]):
            for lane in range(64):
                offered[lane] = levels.values[np.uint64(64 * entry + lane)]
            for rank in range(k):
                for lane in range(64):
                    held = ranked[rank, lane]
                    ranked[rank, lane], offered[lane] = max(held, offered[lane]), min(held, offered[lane])
        for rank in range(k):
            for lane in range(64):
                totals[64 * block + lane] += ranked[rank, lane]
    return totals

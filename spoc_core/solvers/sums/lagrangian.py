"""The Lagrangian bound for summed exposure, which tends to that of the clipped linear program.

Price each sample, and let a row be worth the prices times the share of the threshold that it gives. No k rows
cover more than the unpriced weight plus the k highest worths.
"""

import math

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel, parallel_ranges, reordering_kernel
from spoc_core.solvers.sums.levels import FULL, Levels, add_row
from spoc_core.solvers.volume import FIRST_PACE, blend_slope, move_prices, next_pace

# This bound is run to its end once, so it takes smaller, steadier steps than the one for each branch.
_LEAST_PACE, _PATIENCE, _LEAST_BLEND = 4e-5, 6, 0.03
# Beyond this many sensors hardly any sample is out of their reach, and the test costs more.
_MOST_RANKED = 64


class LagrangianBound:
    def __init__(self, levels: Levels, k: int) -> None:
        self._levels, self._k = levels, k
        # Each of k levels was rounded down, so this much is needed to pass.
        self._goal = FULL + 1 - k
        self._weights = levels.weights
        if k <= _MOST_RANKED:
            self._weights = self._weights * (_highest_totals(levels, k) >= self._goal)
        self._total = float(self._weights.sum())
        self._shares, self._slope = np.full(len(self._weights), 0.5), np.zeros(len(self._weights))
        self._trial, self._prices = self._shares.copy(), self._shares * self._weights
        self._pace, self._failures, self._steps, self._lowest = FIRST_PACE, 0, 0, math.inf

    @property
    def bound(self) -> float:
        return min(self._lowest, self._total) * (1 + 1e-12)

    @property
    def converged(self) -> bool:
        return self._pace < _LEAST_PACE or self._goal < 1

    def step(self, beat: float) -> float:
        """Returns the work done."""
        levels, weights = self._levels, self._weights
        parts = parallel_ranges(lambda a, b: _worths(levels, self._prices, a, b), len(levels.starts) - 1, 4)
        worths = sum(parts, np.zeros(len(levels.row_starts) - 1)) / self._goal
        top = np.argsort(-worths, kind="stable")[: self._k]
        value = self._total - self._prices.sum() + worths[top].sum()
        self._failures = 0 if value < self._lowest else self._failures + 1
        if value < self._lowest:
            self._lowest, self._shares[:] = value, self._trial
        self._pace, self._steps = next_pace(self._pace, self._failures, _PATIENCE), self._steps + 1
        given = np.zeros(len(weights))
        for row in top:
            add_row(levels, row, 1 / self._goal, given)
        steepness = blend_slope(self._slope, given, max(1 / self._steps, _LEAST_BLEND), self._shares, weights)
        distance = max(self._lowest - beat, 0.02 * self._total)
        length = self._pace * distance / max(steepness, 1e-9 * self._total, 1e-300)
        move_prices(self._shares, self._slope, length, weights, self._trial, self._prices)
        return len(levels.rows) + len(weights) + 50_000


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

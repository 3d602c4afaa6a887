"""The Lagrangian bound for any model, which tends to that of its linear program.

Price each sample, and let a row be worth the prices times the share of each sample's need that it gives. No
choice covers more than the unpriced weight plus the highest worths that it may have together.
"""

import math

import numpy as np

from spoc_core.solvers.anytime import Ledger
from spoc_core.solvers.rules import Rules
from spoc_core.solvers.volume import FIRST_PACE, blend_slope, move_prices, next_pace

# This bound is run to its end once, so it takes smaller, steadier steps than the one for each branch.
_LEAST_PACE, _PATIENCE, _LEAST_BLEND = 4e-5, 6, 0.03


class PricedBound:
    def __init__(self, ledger: Ledger, k: int, rules: Rules | None = None) -> None:
        self._ledger, self._k, self._rules, self._weights = ledger, k, rules or Rules(), ledger.weights
        self._total = float(self._weights.sum())
        self._shares, self._slope = np.full(len(self._weights), 0.5), np.zeros(len(self._weights))
        self._trial, self._prices = self._shares.copy(), self._shares * self._weights
        self._pace, self._failures, self._steps, self._lowest = FIRST_PACE, 0, 0, math.inf

    @property
    def bound(self) -> float:
        return min(self._lowest, self._total) * (1 + 1e-12)

    @property
    def converged(self) -> bool:
        return self._pace < _LEAST_PACE

    def step(self, beat: float) -> float:
        """Returns the work done."""
        weights, worths = self._weights, self._ledger.worths(self._prices)
        top = self._rules.worthiest(worths, self._k)
        value = self._total - self._prices.sum() + worths[top].sum()
        self._failures = 0 if value < self._lowest else self._failures + 1
        if value < self._lowest:
            self._lowest, self._shares[:] = value, self._trial
        self._pace, self._steps = next_pace(self._pace, self._failures, _PATIENCE), self._steps + 1
        blend = max(1 / self._steps, _LEAST_BLEND)
        steepness = blend_slope(self._slope, self._ledger.given(top), blend, self._shares, weights)
        distance = max(self._lowest - beat, 0.02 * self._total)
        length = self._pace * distance / max(steepness, 1e-9 * self._total, 1e-300)
        move_prices(self._shares, self._slope, length, weights, self._trial, self._prices)
        return self._ledger.entries + len(weights) + 50_000

"""Summed exposure, in the form that the anytime loop drives."""

import math
from functools import cached_property

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import NOTHING
from spoc_core.solvers.pricing import PricedBound
from spoc_core.solvers.sums.branching import RegionSearch
from spoc_core.solvers.sums.ledger import SumLedger
from spoc_core.solvers.sums.levels import Levels, quantise
from spoc_core.solvers.sums.regions import Regions, build_regions
from spoc_core.solvers.sums.search import SumTally, greedy, swap_search
from spoc_core.solvers.tables import Table, dense_columns, is_integral, totals

# Regions are dense, and with many sensors their bound never gets under the Lagrangian one.
_MOST_REGION_PAIRS, _MOST_REGION_ROWS, _MOST_REGION_SENSORS = 6e7, 3000, 24
_GUESS_SAMPLES, _MOST_GUESSED = 300, 50_000


class SumModel:
    def __init__(self, table: Table, threshold: float, weights: Array) -> None:
        self._table, self._threshold = table.astype(np.float64, copy=False), threshold
        self.weights, self.candidate_count, self.integral = weights, table.shape[0], is_integral(weights)
        passing = self._passing(np.arange(self.candidate_count))
        self.reachable = float((weights * passing).sum())
        self._useful = np.flatnonzero(passing & (weights > 0))

    @cached_property
    def levels(self) -> Levels:
        return quantise(self._table, self._threshold, self.weights, self._useful)

    @cached_property
    def regions(self) -> Regions:
        return build_regions(self.levels)

    def score(self, selected: Array) -> float:
        return float((self.weights * self._passing(np.unique(selected))).sum())

    def first_guess(self, k: int) -> Array:
        """Greedy on a few samples, which need not wait for the levels."""
        if k * self.candidate_count > _MOST_GUESSED or k >= self.candidate_count:
            return self.greedy(k, NOTHING)
        some = self._useful[:: 1 + len(self._useful) // _GUESS_SAMPLES]
        shares = dense_columns(self._table, some, 0.0) / self._threshold
        summed, rows = np.zeros(len(some)), np.empty(k, np.int64)
        for count in range(k):
            # A high power rewards samples that nearly pass, and not those that are far short.
            scores = np.square(np.square(np.minimum(summed + shares, 1))) @ self.weights[some]
            scores[rows[:count]] = -1
            rows[count] = scores.argmax()
            summed += shares[rows[count]]
        return rows

    def greedy(self, k: int, start: Array) -> Array:
        if k >= self.candidate_count:
            return np.arange(self.candidate_count)
        return greedy(self.levels, k, start[:k])

    def improve(self, selected: Array, k: int, seed: int, work: float, enough: float, halt: Array) -> Array:
        return swap_search(self.levels, selected, seed, work, enough, halt) if len(selected) else selected

    def prover(self, k: int) -> "SumProver":
        pairs = self.candidate_count * len(self._useful)
        small = pairs <= _MOST_REGION_PAIRS and self.candidate_count <= _MOST_REGION_ROWS
        return SumProver(self, k, branches=small and k <= _MOST_REGION_SENSORS)

    def tally(self, k: int) -> SumTally:
        return SumTally(self.levels)

    def ledger(self, k: int) -> SumLedger:
        return SumLedger(self.levels, k)

    def supply(self) -> Table:
        return self._table / self._threshold

    def _passing(self, rows: Array) -> Array:
        return totals(self._table, rows) > self._threshold


class SumProver:
    """The Lagrangian bound until it settles, and then the regions."""

    def __init__(self, model: SumModel, k: int, branches: bool) -> None:
        self._model, self._k, self._branches = model, k, branches
        self._lagrangian = PricedBound(model.ledger(k), k)
        self._search: RegionSearch | None = None

    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        lagrangian = self._lagrangian
        few = math.comb(self._model.candidate_count, self._k) < 1e6 and self._branches
        while work > 0 and not (few or lagrangian.converged or lagrangian.bound < beat or halt[0]):
            work -= lagrangian.step(beat)
        if work <= 0 or halt[0] or lagrangian.bound < beat or not self._branches:
            return lagrangian.bound, []
        self._search = self._search or RegionSearch(self._model.regions, self._k)
        bound, found = self._search.advance(beat, work, halt)
        return min(bound, lagrangian.bound), found

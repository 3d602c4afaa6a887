"""Maximum coverage, in the form that the anytime loop drives."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.cover.bits import Bits, padded, to_flags, transpose, union
from spoc_core.solvers.cover.branching import BranchAndBound
from spoc_core.solvers.cover.reduce import reduce_table
from spoc_core.solvers.cover.search import greedy, swap_search, weights_alone


class CoverModel:
    def __init__(self, bits: Bits, weights: Array) -> None:
        self._full, self._full_weights = bits, weights
        self._rows, merged, self._row_numbers = reduce_table(bits, weights)
        blocks, self._weights = transpose(self._rows), padded(merged)
        self._table = self._rows, blocks, self._weights, weights_alone(blocks, self._weights)
        self.reachable = self.score(self._row_numbers)
        self.integral = bool((weights == np.floor(weights)).all()) and self.reachable < 1e8

    def score(self, selected: Array) -> float:
        covered = to_flags(union(self._full, selected))[: len(self._full_weights)]
        return float((self._full_weights * covered).sum())

    def greedy(self, k: int, start: Array) -> Array:
        k = min(k, len(self._row_numbers))
        return self._row_numbers[greedy(*self._table, k, self._reduced(start)[:k])]

    def improve(self, selected: Array, seed: int, work: float, halt: Array) -> Array:
        if not len(selected):
            return selected
        found = swap_search(*self._table, self._reduced(selected), seed, work, halt)
        return self._row_numbers[found]

    def prover(self, k: int) -> BranchAndBound:
        return BranchAndBound(self._rows, self._weights, k, self._row_numbers)

    def _reduced(self, selected: Array) -> Array:
        return np.searchsorted(self._row_numbers, selected[np.isin(selected, self._row_numbers)])

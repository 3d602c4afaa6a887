"""Maximum coverage, in the form that the anytime loop drives."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import NOTHING
from spoc_core.solvers.cover.bits import Bits, padded, to_flags, transpose, union, unpack
from spoc_core.solvers.cover.ledger import CoverLedger
from spoc_core.solvers.cover.reduce import reduce_table
from spoc_core.solvers.cover.search import CoverTally, greedy, swap_search, weights_alone
from spoc_core.solvers.cover.shortlist import ShortlistProver
from spoc_core.solvers.tables import Table, is_integral


class CoverModel:
    def __init__(self, bits: Bits, weights: Array, keep_dominated: bool = False) -> None:
        """Tallies and ledgers need `keep_dominated`, which keeps the rows' numbers."""
        self._full, self.weights, self.candidate_count = bits, weights, len(bits.starts) - 1
        self._rows, merged, self._row_numbers = reduce_table(bits, weights, keep_dominated)
        blocks, self._weights = transpose(self._rows), padded(merged)
        self._table = self._rows, blocks, self._weights, weights_alone(blocks, self._weights)
        self.reachable = self.score(self._row_numbers)
        self.integral = is_integral(weights)

    def score(self, selected: Array) -> float:
        covered = to_flags(union(self._full, selected))[: len(self.weights)]
        return float((self.weights * covered).sum())

    def first_guess(self, k: int) -> Array:
        return self.greedy(k, NOTHING)

    def greedy(self, k: int, start: Array) -> Array:
        k = min(k, len(self._row_numbers))
        return self._row_numbers[greedy(*self._table, k, self._reduced(start)[:k])]

    def improve(self, selected: Array, k: int, seed: int, work: float, enough: float, halt: Array) -> Array:
        if not len(start := self._reduced(selected)):
            return selected
        return self._row_numbers[swap_search(*self._table, start, seed, work, enough, halt)]

    def tally(self, k: int) -> CoverTally:
        return CoverTally(*self._table, k)

    def ledger(self, k: int) -> CoverLedger:
        return CoverLedger(*self._table[:3])

    def supply(self) -> Table:
        return unpack(self._full, len(self.weights))

    def prover(self, k: int) -> ShortlistProver:
        return ShortlistProver(self._rows, self._weights, k, self._row_numbers)

    def _reduced(self, selected: Array) -> Array:
        return np.searchsorted(self._row_numbers, selected[np.isin(selected, self._row_numbers)])

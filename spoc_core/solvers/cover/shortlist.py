"""In a large table random kicks seldom land well, so the rows that the bound favours are searched alone."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import parallel_map
from spoc_core.solvers.cover.bits import NONE, Bits, restrict, to_flags, transpose, union
from spoc_core.solvers.cover.branching import BranchAndBound
from spoc_core.solvers.cover.search import greedy, swap_search, weights_alone

_FEWEST_ROWS = 1500
_FEWEST_LISTED, _LISTED_PER_SENSOR = 200, 8
_STREAMS, _WORK_SHARE = 4, 0.5


class ShortlistProver:
    def __init__(self, bits: Bits, weights: Array, k: int, row_numbers: Array) -> None:
        self._bits, self._weights, self._k, self._row_numbers = bits, weights, k, row_numbers
        self._proof = BranchAndBound(bits, weights, k, row_numbers)
        self._best, self._rng = np.empty(0, np.int64), np.random.default_rng(0)

    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        bound, found = self._proof.advance(beat, work, halt)
        listed = self._proof.promising[: max(_FEWEST_LISTED, _LISTED_PER_SENSOR * self._k)]
        if bound < beat or len(self._row_numbers) < _FEWEST_ROWS or len(listed) <= self._k or halt[0]:
            return bound, found
        listed = np.union1d(listed, self._best)
        bits = restrict(self._bits, listed, np.full(self._bits.width, ~NONE))
        table = bits, (blocks := transpose(bits)), self._weights, weights_alone(blocks, self._weights)

        def search(job: tuple[Array, int]) -> Array:
            start = greedy(*table, self._k, job[0])
            return swap_search(*table, start, job[1], work * _WORK_SHARE / _STREAMS, np.inf, halt)

        starts = [
            np.searchsorted(listed, self._best),
            *self._rng.integers(len(listed), size=(_STREAMS - 1, 1)),
        ]
        choices = parallel_map(
            search, zip(starts, self._rng.integers(2**31, size=_STREAMS).tolist(), strict=True)
        )
        self._best = listed[max(choices, key=lambda rows: self._weights @ to_flags(union(bits, rows)))]
        return bound, [*found, self._row_numbers[self._best]]

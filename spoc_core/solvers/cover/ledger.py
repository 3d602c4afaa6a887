"""What rows are worth at given prices, and what they give, for the bound under a budget."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel, parallel_ranges
from spoc_core.solvers.cover.bits import NONE, Bits, add_sums, to_flags, union


class CoverLedger:
    def __init__(self, rows: Bits, blocks: Bits, weights: Array) -> None:
        self._rows, self._blocks, self.weights, self.entries = rows, blocks, weights, len(rows.masks)

    def worths(self, prices: Array) -> Array:
        parts = parallel_ranges(lambda a, b: _worths(self._blocks, prices, a, b), self._rows.width, 4)
        return sum(parts, np.zeros(self._blocks.width))

    def given(self, rows: Array) -> Array:
        return sum(
            (to_flags(union(self._rows, rows[[slot]])) for slot in range(len(rows))),
            np.zeros(len(self.weights)),
        )


@kernel
def _worths(blocks: Bits, prices: Array, first: int, stop: int) -> Array:
    worths, lookup = np.zeros(blocks.width), np.empty((8, 256))
    for block in range(first, stop):
        add_sums(blocks, block, prices, ~NONE, worths, lookup)
    return worths

"""Closes a branch by scoring every choice that the Lagrangian bound leaves open, if they are few."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel
from spoc_core.solvers.cover.bits import Bits
from spoc_core.solvers.cover.lagrangian import Relaxation
from spoc_core.solvers.simd import halted, masked_sum


@kernel
def try_all(
    bits: Bits,
    weights: Array,
    k: int,
    relaxed: Relaxation,
    beat: float,
    most: int,
    scoring: bool,
    halt: Array,
) -> tuple[bool, Array, float]:
    """Whether it got through in `most` steps, the best choice that scores `beat` (or none), and the work.

    Without `scoring` it only counts, which is a hundred times quicker.
    """
    rows, worths = relaxed.rows, relaxed.worths
    k = min(k, len(rows))
    summed = np.zeros(len(rows) + 1)
    for i in range(len(rows)):
        summed[i + 1] = summed[i] + worths[i]
    picks, best = np.zeros(k + 1, np.int64), np.empty(0, np.int64)
    promised, covered = np.full(k + 1, relaxed.unpriced), np.zeros(k + 1)
    unseen = np.full((k + 1 if scoring else 1, bits.width), ~np.uint64(0))
    depth, steps, work = 0, 0, 0.0
    while depth >= 0 and k > 0:
        pick, missing = picks[depth], k - depth
        if pick + missing > len(rows) or promised[depth] + summed[pick + missing] - summed[pick] < beat:
            depth -= 1
            picks[depth] += 1
            continue
        steps += 1
        if steps > most or halted(halt):
            return False, best, work + steps
        row, value = rows[pick], covered[depth]
        if scoring:
            for entry in range(bits.starts[row], bits.starts[row + 1]):
                block = bits.places[entry]
                value += masked_sum(weights, block, bits.masks[entry] & unseen[depth, block])
            work += bits.starts[row + 1] - bits.starts[row]
        if missing == 1:
            if scoring and value >= beat:
                best, beat = rows[picks[:k]], np.nextafter(value, np.inf)
            picks[depth] += 1
            continue
        if scoring:
            unseen[depth + 1] = unseen[depth]
            for entry in range(bits.starts[row], bits.starts[row + 1]):
                unseen[depth + 1, bits.places[entry]] &= ~bits.masks[entry]
        depth += 1
        picks[depth], promised[depth], covered[depth] = pick + 1, promised[depth - 1] + worths[pick], value
    return True, best, work + steps

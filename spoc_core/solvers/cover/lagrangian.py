"""The Lagrangian bound, by the volume algorithm.

Give each sample a price between 0 and its weight, and let a candidate's worth be the prices of all that it
sees. No k candidates then cover more than the unpriced weight plus the k highest worths. That holds for any
prices, so stopping early only loosens the bound.
"""

from typing import NamedTuple

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel
from spoc_core.solvers.cover.bits import NONE, Bits, add_sums, restrict, transpose
from spoc_core.solvers.simd import halted, masked_increment, masked_sum
from spoc_core.solvers.volume import (
    AIM_BELOW,
    FIRST_PACE,
    LEAST_BLEND,
    LEAST_PACE,
    PATIENCE,
    blend_slope,
    move_prices,
    next_pace,
)


class Relaxation(NamedTuple):
    bound: float
    unpriced: float
    # The rows that a choice can hold and still score `beat`, by falling worth.
    rows: Array
    worths: Array
    # For each row of the table, how much of the time it was among the best k.
    usage: Array
    work: float


@kernel
def relax(
    bits: Bits, weights: Array, k: int, shares: Array, beat: float, steps: int, halt: Array
) -> Relaxation:
    """`shares` holds each price as a share of its weight: the start going in, the best coming out."""
    rows = np.arange(len(bits.starts) - 1)
    trial, prices = shares.copy(), weights * shares
    seen, slope = np.zeros(len(weights)), np.zeros(len(weights))
    usage, best_worths = np.zeros(len(rows)), np.zeros(len(rows))
    total, priced = weights.sum(), prices.sum()
    bound, unpriced, pace, failures, work = np.inf, 0.0, FIRST_PACE, 0, 0.0
    blocks, listed, lookup = transpose(bits), len(rows), np.empty((8, 256))
    for step in range(steps):
        if len(rows) < 0.8 * listed:
            blocks, listed = _by_block(bits, rows), len(rows)
        all_worths = np.zeros(len(usage))
        for block in range(bits.width):
            if masked_sum(prices, block, ~NONE) > 0:
                add_sums(blocks, block, prices, ~NONE, all_worths, lookup)
                work += blocks.starts[block + 1] - blocks.starts[block]
        worths = all_worths[rows]
        work += len(weights) / 2
        order = np.argsort(-worths)
        top = rows[order[:k]]
        value = total - priced + worths[order[:k]].sum()
        failures = 0 if value < bound else failures + 1
        pace = next_pace(pace, failures, PATIENCE)
        if value < bound:
            bound, unpriced = value, total - priced
            shares[:] = trial
            # Reduced-cost fixing: drop each row that would pull the bound below `beat`.
            kept = min(k, len(rows))
            while kept < len(rows) and bound - worths[order[k - 1]] + worths[order[kept]] >= beat:
                kept += 1
            rows, best_worths = rows[order[:kept]], worths[order[:kept]]
        if bound < beat or len(rows) <= k or pace < LEAST_PACE or halted(halt):
            break
        blend = max(1 / (step + 1), LEAST_BLEND)
        usage *= 1 - blend
        seen[:] = 0
        for row in top:
            usage[row] += blend
            for entry in range(bits.starts[row], bits.starts[row + 1]):
                masked_increment(seen, bits.places[entry], bits.masks[entry])
        steepness = blend_slope(slope, seen, blend, shares, weights)
        length = pace * (bound - beat + AIM_BELOW * total) / max(steepness, 1e-9 * total)
        priced = move_prices(shares, slope, length, weights, trial, prices)
    return Relaxation(bound, unpriced, rows, best_worths, usage, work)


@kernel
def first_shares(bits: Bits, k: int) -> Array:
    """A sample is priced high if k sensors put down at random would probably miss it."""
    seers = np.zeros(64 * bits.width)
    for entry in range(len(bits.masks)):
        masked_increment(seers, bits.places[entry], bits.masks[entry])
    return np.exp(-2 * k * seers / max(len(bits.starts) - 1, 1))


@kernel
def _by_block(bits: Bits, rows: Array) -> Bits:
    blocks = transpose(restrict(bits, rows, np.full(bits.width, ~NONE)))
    for entry in range(len(blocks.places)):
        blocks.places[entry] = rows[blocks.places[entry]]
    return blocks

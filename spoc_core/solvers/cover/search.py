"""Greedy, and an iterated swap search. Both keep every candidate's gain up to date as sensors move."""

from typing import NamedTuple

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel
from spoc_core.solvers.cover.bits import NONE, ONE, Bits
from spoc_core.solvers.simd import halted, lowest_bit, masked_sum, popcount


class _State(NamedTuple):
    # How many sensors see each sample, in binary: one word for each block and digit.
    digits: Array
    # What each candidate would add.
    gains: Array
    # The covered weight, and the work done.
    tally: Array


class CoverTally:
    def __init__(self, rows: Bits, blocks: Bits, weights: Array, alone: Array, k: int) -> None:
        self._table, self._state = (rows, blocks, weights), _empty_state(alone, rows.width, k + 1)

    @property
    def work(self) -> float:
        return self._state.tally[1]

    def switch(self, row: int, on: bool) -> None:
        _switch(*self._table, self._state, row, on)

    def value(self, ease: float) -> float:
        return self._state.tally[0]

    def gains(self, ease: float) -> Array:
        return self._state.gains


@kernel
def weights_alone(blocks: Bits, weights: Array) -> Array:
    """What each row covers by itself."""
    alone = np.zeros(blocks.width)
    for block in range(len(blocks.starts) - 1):
        _credit(blocks, weights, block, ~NONE, 1.0, alone)
    return alone


@kernel
def _empty_state(alone: Array, width: int, k: int) -> _State:
    digit_count = 1
    while k >> digit_count:
        digit_count += 1
    return _State(np.zeros((width, digit_count), np.uint64), alone.copy(), np.zeros(2))


@kernel
def _credit(blocks: Bits, weights: Array, block: int, samples: np.uint64, sign: float, gains: Array) -> int:
    """Change the gain of each row by the weight that it sees among `samples`. Returns the work done."""
    start, stop = np.uint64(blocks.starts[block]), np.uint64(blocks.starts[block + 1])
    places, masks = blocks.places, blocks.masks
    while samples:
        # One pass of popcounts for each weight: in most blocks there is only one.
        weight, alike, left = weights[64 * block + lowest_bit(samples)], NONE, samples
        while left:
            lowest = left & (~left + ONE)
            alike |= lowest if weights[64 * block + lowest_bit(left)] == weight else NONE
            left ^= lowest
        if popcount(alike) * 6 < popcount(samples):
            for entry in range(start, stop):
                gains[np.uint32(places[entry])] += sign * masked_sum(weights, block, masks[entry] & samples)
            break
        for entry in range(start, stop):
            gains[np.uint32(places[entry])] += sign * weight * popcount(masks[entry] & alike)
        samples ^= alike
    return int(stop - start)


@kernel
def _switch(rows: Bits, blocks: Bits, weights: Array, state: _State, row: int, on: bool) -> None:
    sign = 1.0 if on else -1.0
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        block, carry, before, after = rows.places[entry], rows.masks[entry], NONE, NONE
        for digit in range(state.digits.shape[1]):
            old = state.digits[block, digit]
            state.digits[block, digit] = old ^ carry
            before, after = before | old, after | (old ^ carry)
            carry &= old if on else ~old
        if before != after:
            state.tally[0] += sign * masked_sum(weights, block, before ^ after)
            state.tally[1] += _credit(blocks, weights, block, before ^ after, -sign, state.gains)


@kernel
def greedy(rows: Bits, blocks: Bits, weights: Array, alone: Array, k: int, start: Array) -> Array:
    """`start`, and then whichever adds most, until there are k or none adds anything."""
    state = _empty_state(alone, rows.width, k)
    selected = np.empty(k, np.int64)
    for count in range(k):
        row = start[count] if count < len(start) else state.gains.argmax()
        before = state.tally[0]
        _switch(rows, blocks, weights, state, row, True)
        if count >= len(start) and state.tally[0] == before:
            return selected[:count]
        selected[count] = row
    return selected


@kernel
def _descend(
    rows: Bits, blocks: Bits, weights: Array, state: _State, selected: Array, slot: int, halt: Array
) -> None:
    """Move one sensor at a time to its best place, from `slot` on, until none can do better."""
    trial, unmoved = np.empty_like(state.gains), 0
    while unmoved < len(selected) and not halted(halt):
        row = selected[slot]
        trial[:] = state.gains
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            block, alone = rows.places[entry], rows.masks[entry]
            for digit in range(1, state.digits.shape[1]):
                alone &= ~state.digits[block, digit]
            if alone:
                state.tally[1] += _credit(blocks, weights, block, alone, 1.0, trial)
        state.tally[1] += len(trial) + rows.starts[row + 1] - rows.starts[row]
        best = trial.argmax()
        unmoved += 1
        if trial[best] > trial[row] + 1e-10 * (state.tally[0] + trial[best]):
            _switch(rows, blocks, weights, state, best, True)
            _switch(rows, blocks, weights, state, row, False)
            selected[slot], unmoved = best, 1
        slot = (slot + 1) % len(selected)


@kernel
def swap_search(
    rows: Bits,
    blocks: Bits,
    weights: Array,
    alone: Array,
    start: Array,
    seed: int,
    work: float,
    enough: float,
    halt: Array,
) -> Array:
    """Descend; then kick a few sensors elsewhere and descend again, for as long as the work lasts."""
    np.random.seed(seed)
    k = len(start)
    state = _empty_state(alone, rows.width, k + 1)
    selected = start.copy()
    for row in selected:
        _switch(rows, blocks, weights, state, row, True)
    _descend(rows, blocks, weights, state, selected, 0, halt)
    best, best_value = selected.copy(), state.tally[0]
    while state.tally[1] < work and best_value < enough and not halted(halt):
        previous, previous_value = selected.copy(), state.tally[0]
        slot = 0
        for _ in range(1 + int(2 * np.random.random())):
            slot = int(k * np.random.random())
            row = int(len(state.gains) * np.random.random())
            _switch(rows, blocks, weights, state, row, True)
            _switch(rows, blocks, weights, state, selected[slot], False)
            selected[slot] = row
        # The kicked sensor moves last, or it would only go straight back.
        _descend(rows, blocks, weights, state, selected, (slot + 1) % k, halt)
        if state.tally[0] > best_value:
            best, best_value = selected.copy(), state.tally[0]
        # Accepting a slightly worse answer lets the search cross from one valley to the next.
        if state.tally[0] < previous_value - 0.01 * best_value / k * np.random.random():
            for slot in range(k):
                if selected[slot] != previous[slot]:
                    _switch(rows, blocks, weights, state, previous[slot], True)
                    _switch(rows, blocks, weights, state, selected[slot], False)
            selected = previous
    return best

"""Branch and bound on regions of candidates.

A branch puts each sensor somewhere in a region. Each block of samples goes to one sensor, and for that block
the others are taken to give their regions' envelopes. The sensors' best places then do not depend on each
other, and the sum of what they cover there bounds the branch.
"""

import math
from typing import NamedTuple

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel, parallel_map, reordering_kernel
from spoc_core.solvers.simd import aligned_bytes, drain, halted, masked_sum, popcount, reaching
from spoc_core.solvers.sums.regions import PASS, Regions

_JOBS = 8
_MOST_KEPT_PER_JOB = 100_000
_MOST_LEAVES_PER_JOB = 64
# With more open branches than this, each is followed to its end, which takes no memory.
_MOST_OPEN = 3_000_000


class _Scratch(NamedTuple):
    lacking: Array
    owners: Array
    widest: Array
    lit: Array
    scores: Array
    best: Array
    slack: Array


class RegionSearch:
    def __init__(self, regions: Regions, k: int) -> None:
        self._regions = regions
        self._branches = np.full((1, k), len(regions.first) - 1, np.int16)
        self._bounds = np.array([math.inf])
        self._band = 0.01

    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        """The highest open bound, and whole choices that may score `beat`, which the caller must score."""
        self._keep(self._bounds >= beat)
        found: list[Array] = []
        while len(self._bounds) and work > 0 and not found and not halt[0]:
            done, found = self._deepen(beat, work, halt)
            work -= done
        return float(self._bounds.max(initial=-math.inf)), found

    def _deepen(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        """Split the top branches, depth first for the sake of the cache, until all lie under a mark."""
        top = min(self._bounds.max(), self._regions.weights.sum())
        mark = beat if len(self._bounds) > _MOST_OPEN else max(beat, min(top * (1 - self._band), top))
        is_high = self._bounds >= mark
        branches, bounds = self._branches[is_high], self._bounds[is_high]
        self._keep(~is_high)
        dealt = np.arange(len(bounds)) // (1 + len(bounds) // (8 * _JOBS)) % _JOBS
        outcomes = parallel_map(
            lambda job: _split(
                self._regions, branches[dealt == job], bounds[dealt == job], mark, beat, work / _JOBS, halt
            ),
            range(min(_JOBS, len(bounds))),
        )
        left, left_bounds, leaves, done = zip(*outcomes, strict=True)
        self._branches = np.concatenate([self._branches, *left])
        self._bounds = np.concatenate([self._bounds, *left_bounds])
        # A thin band wastes the least when time runs out, and a thick one has the least overhead.
        finished = self._bounds.max(initial=-math.inf) < mark
        if finished and sum(done) < work / 4:
            self._band = min(1.5 * self._band, 0.02)
        elif not finished:
            self._band = max(self._band / 2, 2e-4)
        found = list(self._regions.leaf_rows[np.concatenate(leaves)])
        return sum(done) + 4 * len(self._bounds) + 50_000, found

    def _keep(self, wanted: Array) -> None:
        self._branches, self._bounds = self._branches.compress(wanted, axis=0), self._bounds[wanted]


@kernel
def _split(
    regions: Regions, branches: Array, bounds: Array, mark: float, beat: float, work: float, halt: Array
) -> tuple[Array, Array, Array, float]:
    """The branches that are still open, their bounds, the whole choices met, and the work done."""
    k, leaf_count, width = branches.shape[1], len(regions.leaf_rows), regions.slack.shape[1]
    room = len(branches) + k * leaf_count + 2
    stack, stack_bounds, height = np.empty((room, k), np.int16), np.empty(room), len(branches)
    stack[:height], stack_bounds[:height] = branches, bounds
    kept = np.empty((_MOST_KEPT_PER_JOB, k), np.int16)
    kept_bounds = np.empty(_MOST_KEPT_PER_JOB)
    kept_count = 0
    leaves, found = np.empty((_MOST_LEAVES_PER_JOB, k), np.int16), 0
    scratch = _Scratch(
        aligned_bytes(64 * width),
        np.empty(width, np.int32),
        np.empty(width, np.float32),
        np.empty(width, np.float32),
        np.empty((k, leaf_count)),
        np.empty(k),
        np.empty(k),
    )
    branch, done = np.empty(k, np.int16), 0.0
    while height and done < work and kept_count < len(kept) and found < len(leaves) and not halted(halt):
        height -= 1
        branch[:], bound, total = stack[height], stack_bounds[height], 0.0
        if bound >= mark:
            done += _score_places(regions, branch, scratch)
            total = scratch.best.sum() * (1 + 1e-12)
            bound = min(bound, total)
        if bound < beat:
            continue
        if bound < mark:
            kept[kept_count], kept_bounds[kept_count] = branch, bound
            kept_count += 1
            continue
        slot = scratch.slack.argmax()
        if branch[slot] < leaf_count:
            leaves[found] = branch
            found += 1
            continue
        # Sensors in one region are interchangeable: the first goes left, or all go right.
        whole = branch[slot]
        for side in range(2):
            half, child = regions.halves[whole, side], stack[height]
            child[:] = branch
            highest = scratch.scores[slot, regions.first[half] : regions.stop[half]].max()
            stack_bounds[height] = min(bound, total - scratch.best[slot] + highest)
            child[slot] = half
            if side:
                for other in range(k):
                    child[other] = half if child[other] == whole else child[other]
            height += _fits(regions, child, half)
    return (
        np.concatenate((stack[:height], kept[:kept_count])),
        np.concatenate((stack_bounds[:height], kept_bounds[:kept_count])),
        leaves[:found],
        done,
    )


@kernel
def _fits(regions: Regions, branch: Array, region: int) -> bool:
    """Whether the region has a leaf for each sensor that is in it."""
    first, stop, inside = regions.first[region], regions.stop[region], 0
    for other in branch:
        inside += regions.first[other] >= first and regions.stop[other] <= stop
    return inside <= stop - first


@reordering_kernel
def _score_places(regions: Regions, branch: Array, scratch: _Scratch) -> float:
    """For each sensor and leaf of its region, what it covers of its own blocks. Returns the work done."""
    envelopes, leaves, slack, weights = regions.envelopes, regions.leaves, regions.slack, regions.weights
    lacking, owners, widest, lit, scores = scratch[:5]
    k, width, leaf_count = len(branch), slack.shape[1], len(regions.leaf_rows)
    # A block goes to the sensor whose envelope flatters it most.
    lacking[:], widest[:] = PASS, -1
    for slot in range(k):
        region = np.uint16(branch[slot])
        scores[slot, regions.first[region] : regions.stop[region]] = 0
        for block in range(width):
            owners[block] = slot if slack[region, block] > widest[block] else owners[block]
            widest[block] = max(widest[block], slack[region, block])
    for slot in range(k):
        first = branch[slot] * width
        for block in range(width):
            drain(lacking, block, envelopes, first + block if owners[block] != slot else len(slack) * width)
    work, certain = k * width, 0.0
    for block in range(width):
        owner = np.uint32(owners[block])
        region = np.uint16(branch[owner])
        possible = reaching(envelopes, region * width + block, lacking, block)
        sure = reaching(regions.floors, region * width + block, lacking, block)
        lit[block] = possible != 0
        weight, first, stop = regions.common_weights[block], regions.first[region], regions.stop[region]
        if possible == sure:
            certain += weight * popcount(sure) if weight >= 0 else masked_sum(weights, block, sure)
            continue
        for leaf in range(np.uint64(first), np.uint64(stop)):
            passing = reaching(leaves, block * leaf_count + np.int64(leaf), lacking, block)
            scores[owner, leaf] += (
                weight * popcount(passing) if weight >= 0 else masked_sum(weights, block, passing)
            )
        work += stop - first
    for slot in range(k):
        region, flattery = np.uint16(branch[slot]), np.float32(0)
        for block in range(width):
            flattery += slack[region, block] * lit[block]
        scratch.slack[slot] = flattery if region >= leaf_count else -1
        own = scores[slot, regions.first[region] : regions.stop[region]]
        own += certain / k
        scratch.best[slot] = own.max()
    return work / 2 + 50

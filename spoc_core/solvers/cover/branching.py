"""Best-first branch and bound. The open branch with the highest bound is the bound on the whole."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import parallel_map
from spoc_core.solvers.cover.bits import Bits, restrict, to_flags, union
from spoc_core.solvers.cover.enumeration import try_all
from spoc_core.solvers.cover.lagrangian import first_shares, relax

_BATCH = 16
_ROOT_STEPS, _BRANCH_STEPS = 80, 30
_MOST_ENUMERATED = 40_000
_FORCED_CHILDREN = 6
# Past this much memory in open branches, they share the root's prices as their start.
_MOST_PRICE_BYTES = 2e8


@dataclass(frozen=True)
class _Branch:
    bound: float
    chosen: Array
    free: Array
    # The parent's price shares, from 0 to 1, in a narrow type.
    shares: Array
    is_root: bool = False


@dataclass
class _Outcome:
    children: list[_Branch] = field(default_factory=list)
    found: list[Array] = field(default_factory=list)
    work: float = 0.0


class BranchAndBound:
    def __init__(self, bits: Bits, weights: Array, k: int, row_numbers: Array) -> None:
        self._bits, self._weights, self._k, self._row_numbers = bits, weights, k, row_numbers
        self._root_shares = first_shares(bits, k)
        root = _Branch(math.inf, np.empty(0, np.int64), np.arange(len(row_numbers)), self._root_shares, True)
        self._tickets = itertools.count()
        # The rows that the root's bound leans on most, the first foremost.
        self.promising = np.empty(0, np.int64)
        self._open = [(-root.bound, next(self._tickets), root)]

    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        found: list[Array] = []
        while self._highest() >= beat and work > 0 and not halt[0]:
            batch: list[_Branch] = []
            while len(batch) < _BATCH and self._highest() >= beat:
                batch.append(heapq.heappop(self._open)[2])
            for outcome in parallel_map(lambda branch: self._explore(branch, beat, halt), batch):
                work -= outcome.work
                found += [self._row_numbers[choice] for choice in outcome.found]
                for child in outcome.children:
                    heapq.heappush(self._open, (-child.bound, next(self._tickets), child))
            if found:
                break
        return self._highest(), found

    def _highest(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    def _explore(self, branch: _Branch, beat: float, halt: Array) -> _Outcome:
        covered = union(self._bits, branch.chosen)
        secured = float(self._weights[to_flags(covered)].sum())
        missing = self._k - len(branch.chosen)
        if missing == 0 or not len(branch.free):
            return _Outcome(found=[branch.chosen] if secured >= beat else [])
        bits = restrict(self._bits, branch.free, ~covered)
        weights = self._weights * to_flags(union(bits, np.arange(len(branch.free))))
        # With one sensor to go, full prices give the exact gains.
        shares = np.ones(len(weights)) if missing == 1 else branch.shares.astype(np.float64)
        steps = 1 if missing == 1 else _ROOT_STEPS if branch.is_root else _BRANCH_STEPS
        relaxed = relax(bits, weights, missing, shares, beat - secured, steps, halt)
        bound = min(branch.bound, secured + relaxed.bound)
        outcome = _Outcome(work=relaxed.work + 50_000)
        if bound < beat:
            return outcome
        for scoring in (False, True):
            done, best, work = try_all(
                bits, weights, missing, relaxed, beat - secured, _MOST_ENUMERATED, scoring, halt
            )
            outcome.work += work
            if not done:
                break
        if len(best):
            outcome.found.append(np.concatenate([branch.chosen, branch.free[best]]))
        if done:
            return outcome
        by_usage = branch.free[relaxed.rows[np.argsort(-relaxed.usage[relaxed.rows], kind="stable")]]
        if branch.is_root:
            self._root_shares, self.promising = shares, by_usage
            # While more steps still pay, they are cheaper than branches.
            if branch.bound - bound > 0.02 * (bound - beat):
                outcome.children.append(_Branch(bound, branch.chosen, by_usage, shares, True))
                return outcome
        crowded = len(self._open) * len(shares) * 2 / _FORCED_CHILDREN > _MOST_PRICE_BYTES
        start = self._root_shares if crowded else shares.astype(np.float16)
        forced = min(_FORCED_CHILDREN, len(by_usage))
        for i in range(forced):
            outcome.children.append(
                _Branch(bound, np.append(branch.chosen, by_usage[i]), by_usage[i + 1 :], start)
            )
        outcome.children.append(_Branch(bound, branch.chosen, by_usage[forced:], start))
        return outcome

"""Looks for good stops: add some, share the time out smoothly, drop the least missed, and keep what gains."""

import math
from dataclasses import dataclass

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel, parallel_ranges
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.dwell.base import MARGIN, Scheduler
from spoc_core.solvers.dwell.smoothing import Smoothed, as_block, step_curve

_FINE, _FINEST = 5, 8
# The search ends after this many trials in a row that gain less than this share.
_PATIENCE, _WORTHWHILE = 25, 1.5e-3


@dataclass(frozen=True)
class Timed:
    """Seconds leave out the warm-up. `cost` is the lamp-on time, or one over the dosed weight."""

    rows: Array
    seconds: Array
    cost: float


class StopSearch:
    """For the most weight in `duration_s`, or with `need` for the least time."""

    def __init__(self, problem: Scheduler, duration_s: float, need: float | None, budget: Budget) -> None:
        self._problem, self._duration_s, self._need, self._budget = problem, duration_s, need, budget
        self._rng = np.random.default_rng(budget.seed)
        self._smoothed = Smoothed(step_curve, problem.weights, 1.0, need, problem.terms.quotas)
        shortest = min(problem.min_dwell_s, duration_s)
        self.least_s = max(shortest - problem.warmup_s, 0.0)
        # A stop that is all warm-up would be no use.
        fitting = duration_s / max(shortest, MARGIN * problem.warmup_s, 1e-300)
        self.most_stops = int(max(1, min(problem.k, fitting)))

    def settled(self, rows: Array, shares: Array) -> Timed:
        """The schedule with these proportions that just fills the time, or just doses enough."""
        problem, least_s, shares = self._problem, self.least_s, shares / shares.sum()
        if not problem.terms.rules.allow(rows):
            return Timed(rows, shares, math.inf)
        if self._need is None:
            seconds = _filling(shares, self._duration_s * (1 - 1e-12) - len(rows) * problem.warmup_s, least_s)
            if (
                problem.terms.quotas
                and MARGIN * problem.stretch_for(problem.doses(rows, seconds), 0) > 1 + 1e-9
            ):
                return Timed(rows, seconds, math.inf)
            return Timed(rows, seconds, 1 / (problem.dosed(rows, seconds + problem.warmup_s) + 1e-300))
        seconds = shares * (stretch := MARGIN * problem.stretch_for(problem.doses(rows, shares), self._need))
        if stretch < math.inf and (short := seconds < least_s).any():
            # What the lengthened stops give, the others need not.
            given = problem.doses(rows[short], np.full(short.sum(), least_s / MARGIN))
            doses = problem.doses(rows[~short], shares[~short]) / np.maximum(1 - given, 1e-300) + 1e300 * (
                given >= 1
            )
            seconds = np.maximum(
                shares * min(stretch, MARGIN * problem.stretch_for(doses, self._need)), least_s
            )
        return Timed(rows, seconds, float(seconds.sum() + len(rows) * problem.warmup_s))

    def shaped(self, rows: Array, shares: Array, count: int, coarsest: int) -> Timed:
        """At most `count` of these rows, with the time shared out well."""
        if self._need is not None:
            stretch = self._problem.stretch_for(self._problem.doses(rows, shares / shares.sum()), self._need)
            self._smoothed.seconds = min(stretch, 1e14)
        for sharpness in range(coarsest, _FINE + 1):
            rows, shares = self._tuned(rows, shares, sharpness, count)
            if not self._problem.terms.rules.allow(rows):
                apart = np.isin(rows, self._problem.terms.rules.kept(rows[np.argsort(-shares)]))
                rows, shares = self._tuned(rows[apart], shares[apart], sharpness, count)
            while len(rows) > count:
                kept = np.argsort(-self._losses(rows, shares, sharpness))[
                    : count + (len(rows) - count) * 2 // 3
                ]
                rows, shares = self._tuned(rows[kept], shares[kept], sharpness, count)
        timed = self.settled(rows, shares)
        if (short := timed.seconds <= self.least_s).any() and not short.all():
            without = self.settled(*self._tuned(rows[~short], shares[~short], _FINE, count))
            if without.cost <= timed.cost * (1 + _WORTHWHILE):
                return without
        return timed

    def polished(self, timed: Timed) -> Timed:
        rows, shares = timed.rows, timed.seconds
        for sharpness in range(_FINE, _FINEST + 1) if timed.cost < math.inf else ():
            rows, shares = self._tuned(rows, shares, sharpness, len(rows))
            timed = better(timed, self.settled(rows, shares))
        return timed

    def improved(self, best: Timed, bound: float) -> Timed:
        """Stops within the gap of `bound`, which is a weight or a time."""
        enough = (1 + self._budget.gap) * (
            1 / max(bound, 1e-300) if self._need is None else bound * MARGIN**2
        )
        current, mark, stale = best, best.cost, 0
        while stale < _PATIENCE and best.cost > enough and not self._budget.spent:
            self._budget.report(1 / best.cost if self._need is None else best.cost, bound)
            trial = self._trial(current)
            self._smoothed.lead += 0.02 if trial.cost == math.inf else -0.005
            # Going on from a slightly worse schedule crosses from one valley to the next.
            current = trial if trial.cost <= best.cost * (1 + 2 * _WORTHWHILE) else current
            best = better(best, trial)
            mark, stale = (best.cost, 0) if best.cost < mark * (1 - _WORTHWHILE) else (mark, stale + 1)
        return best

    def _trial(self, timed: Timed) -> Timed:
        rng, rows, seconds, total = self._rng, timed.rows, timed.seconds, timed.seconds.sum()
        most_moved = 2 + len(rows) // 12
        kept = np.sort(rng.permutation(len(rows))[rng.integers(most_moved + 1) :])
        rows, seconds = rows[kept], seconds[kept]
        for _ in range(len(timed.rows) - len(rows) + rng.integers(1, most_moved + 1)):
            visit_s = total / len(timed.rows) * rng.uniform(0.3, 1.5) if len(timed.rows) > 1 else total
            gains = self.gains(self._problem.doses(rows, seconds), visit_s)
            gains *= self._problem.terms.rules.open_to(rows, len(gains))
            gains[timed.rows] = 0
            if not gains.any():
                break
            row = np.argmax(gains * rng.uniform(0.8, 1, len(gains)))
            rows, seconds = np.append(rows, row), np.append(seconds, visit_s)
        if not len(rows):
            return timed
        # Every stop costs a warm-up, so fewer may be better.
        count = (
            len(timed.rows) + rng.choice([-most_moved, -1, 0, most_moved])
            if self._problem.warmup_s
            else len(rows)
        )
        return self.shaped(
            rows, seconds, max(1, min(count, self.most_stops)), int(rng.integers(3, _FINE + 1))
        )

    def gains(self, doses: Array, visit_s: float) -> Array:
        """For each row, the weight that a visit would bring to its dose; and a little for coming near."""
        rates, weights, lacking = self._problem.rates, self._problem.weights, (1 - doses) / visit_s
        for quota in self._problem.terms.quotas:
            if quota.weights[lacking <= 0].sum() < quota.need:
                weights = weights + quota.weights * (weights.sum() / quota.weights.sum())
        open_weights = np.where(lacking > 0, weights, 0).astype(np.float32)
        given = rates.indices, rates.data, (1 / np.maximum(lacking, 1e-20)).astype(np.float32), open_weights
        return np.concatenate(
            parallel_ranges(lambda a, b: _lifted(rates.indptr[a : b + 1], *given), rates.shape[0])
        )

    def _tuned(self, rows: Array, shares: Array, sharpness: int, count: int) -> tuple[Array, Array]:
        if self._need is None:
            self._smoothed.seconds = self._duration_s - min(len(rows), count) * self._problem.warmup_s
        if len(rows) > 1:
            block = as_block(self._problem.rates[rows])
            shares = self._smoothed.tuned(block, shares, sharpness, 10 + len(rows) // 10, self._budget)
        # Where a few samples need far more time than the rest, even a tiny share can be needed.
        used = shares > (1e-4 * shares.max() if self._need is None else 1e-3 / self._smoothed.seconds)
        used[shares.argmax()] = True
        return rows[used], shares[used] / shares[used].sum()

    def _losses(self, rows: Array, shares: Array, sharpness: int) -> Array:
        """How much each row would be missed."""
        if self._budget.spent:
            return shares
        doses, losses = self._problem.doses(rows, shares), np.empty(len(rows))
        for slot in range(len(rows)):
            rest = np.maximum(doses - self._problem.doses(rows[[slot]], shares[[slot]]), 0)
            losses[slot] = self._smoothed.loss(rest / max(1 - shares[slot], 1e-9), sharpness)[0]
        return losses


def better(first: Timed, second: Timed) -> Timed:
    return second if second.cost < first.cost else first


def _filling(shares: Array, total_s: float, least_s: float) -> Array:
    """Times in these proportions that add up to `total_s`, but for those that are held at `least_s`."""
    held = np.zeros(len(shares), bool)
    while not held.all():
        seconds = np.where(held, least_s, shares * (total_s - least_s * held.sum()) / shares[~held].sum())
        if not (short := seconds < least_s).any():
            return seconds
        held |= short
    return np.full(len(shares), total_s / len(shares))


@kernel
def _lifted(starts: Array, columns: Array, rates: Array, factors: Array, weights: Array) -> Array:
    gains = np.zeros(len(starts) - 1)
    for row in range(len(gains)):
        gain = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = np.uint32(columns[entry])
            share = min(rates[entry] * factors[column], np.float32(1))
            gain += weights[column] * share * (share * share + np.float32(1e-3))
        gains[row] = gain
    return gains

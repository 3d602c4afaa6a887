"""One lamp that goes from stop to stop. Its lamp-on time is the sum of the dwell times."""

import math
from dataclasses import replace

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.cover.bits import pack
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.dwell.base import MARGIN, Schedule, Scheduler
from spoc_core.solvers.dwell.linear import dose_all
from spoc_core.solvers.dwell.relaxation import relax
from spoc_core.solvers.dwell.search import StopSearch, Timed, better
from spoc_core.solvers.dwell.smoothing import as_block
from spoc_core.solvers.questions import MostWeight
from spoc_core.solvers.ruled import Quota
from spoc_core.solvers.tables import is_integral
from spoc_core.solvers.terms import Terms

_COVER_WORK, _URGENCY = 1e7, 100.0


class Stops(Scheduler):
    def most(self, duration_s: float, budget: Budget, start: Schedule | None = None) -> Schedule:
        if not self.terms.quotas:
            return self._most(duration_s, budget, start)
        with budget.part(1 / 3).watched() as part:
            lit = self.most_lit(0, part.part(1 / 2, _COVER_WORK))
            meeting = self.within_reach_of(lit.selected)
            start = meeting.least(0, replace(lit, bound=0.0), part) if meeting.terms.quotas else start
        if start is not None and meeting.terms.quotas and start.value * MARGIN <= duration_s:
            return meeting._most(duration_s, budget, start)
        # The quotas cannot be met in the time, so their samples just count for far more.
        weights = self.weights + _URGENCY * sum(quota.weights for quota in self.terms.quotas)
        with budget.part().watched() as part:
            best = replace(self, terms=Terms(weights, (), self.terms.rules))._most(duration_s, part, start)
        return replace(
            best, value=self.dosed(best.selected, best.dwell_s), bound=self._within(duration_s).sum()
        )

    def _within(self, duration_s: float) -> Array:
        return self.weights * (self.best_rates * (duration_s - self.warmup_s) >= 1)

    def _most(self, duration_s: float, budget: Budget, start: Schedule | None) -> Schedule:
        seconds = duration_s - self.warmup_s
        within_reach = self._within(duration_s)
        search = StopSearch(self._weighing(within_reach), duration_s, None, budget)
        # A dosed sample would also be dosed by all of the time at one of the stops.
        model = CoverModel(pack(self.rates, self.rates.data >= (1 - 1e-6) / seconds), self.weights)
        with budget.part(1 / 4, _COVER_WORK).watched() as part:
            cover = MostWeight(model, search.most_stops).auto(part)
        brightest = np.array([np.argmax(self.rates @ self.weights.astype(self.rates.dtype))])
        starts = [
            (rows, np.ones(len(rows)))
            for rows in (brightest, model.first_guess(1), cover.selected)
            if len(rows)
        ]
        if start is not None:
            longest = np.argsort(-start.dwell_s)[: search.most_stops]
            starts.append((start.selected[longest], start.dwell_s[longest] - self.warmup_s))
        best = min((search.settled(*each) for each in starts), key=lambda timed: timed.cost)
        bound = cover.bound
        if not budget.is_close(1 / best.cost, bound) and within_reach.any():
            relaxed, shares = relax(as_block(self.rates), within_reach, seconds, None, budget.part(1 / 3))
            bound = min(bound, math.floor(relaxed + 1e-6) if is_integral(self.weights) else relaxed)
            best = self._searched(search, best, shares, bound)
        dwell_s = best.seconds + self.warmup_s
        value = self.dosed(best.rows, dwell_s)
        return Schedule(best.rows, value, max(bound, value), dwell_s)

    def least(self, need: float, start: Schedule, budget: Budget) -> Schedule:
        problem = self._weighing(self.weights * (self.best_rates > 0))
        search = StopSearch(problem, math.inf, need, budget)
        best = search.settled(start.selected, start.dwell_s - self.warmup_s)
        demands = [each for each in (Quota(problem.weights, need), *self.terms.quotas) if each.need > 0]
        soonest, shares = self.stretch_for(self.best_rates, need), np.zeros(self.rates.shape[0])
        for demand in demands:
            seconds, relaxed = self._relaxed(demand, min(best.cost, 1e9), budget.part(1 / (1 + len(demands))))
            soonest, shares = max(soonest, seconds), np.maximum(shares, relaxed)
        if 0 < len(rows := np.flatnonzero(shares)) <= min(self.k, 300):
            best = better(best, self._exactly(search, search.settled(rows, shares[rows]), budget))
        bound = max(start.bound, self.warmup_s + soonest, self.min_dwell_s)
        if not budget.is_close(best.cost, bound * MARGIN**2):
            best = self._searched(search, best, shares, bound)
            best = self._exactly(search, best, budget)
        bound = best.cost if best.cost <= bound * MARGIN**2 else bound
        return Schedule(best.rows, best.cost, bound, best.seconds + self.warmup_s)

    def retimed(self, dwell_s: Array, need: float | None) -> tuple[Array, Array]:
        budget, rows = Budget(None, 0, 0), np.arange(len(dwell_s))
        search = StopSearch(self, self.lamp_on_s(dwell_s) if need is None else math.inf, need, budget)
        best = search.polished(search.settled(rows, dwell_s - self.warmup_s))
        best = best if need is None else self._exactly(search, best, budget)
        if best.cost == math.inf or (need is not None and best.cost > self.lamp_on_s(dwell_s)):
            return rows, dwell_s
        return best.rows, best.seconds + self.warmup_s

    def lamp_on_s(self, dwell_s: Array) -> float:
        return float(dwell_s.sum())

    def _weighing(self, weights: Array) -> "Stops":
        return replace(self, terms=replace(self.terms, weights=weights))

    def _relaxed(self, demand: Quota, guess_s: float, budget: Budget) -> tuple[float, Array]:
        """A time that no schedule for this demand beats, and the seconds of each row in the relaxed one."""
        lit = demand.weights * (self.best_rates > 0)
        if demand.need > lit.sum() - lit.min(where=lit > 0, initial=math.inf):
            seconds, bound = dose_all(self.rates, lit > 0, budget)
            return bound, seconds
        bound, shares = relax(as_block(self.rates), lit, guess_s, demand.need, budget)
        return bound, shares * (bound or 1)

    def _searched(self, search: StopSearch, best: Timed, relaxed_shares: Array, bound: float) -> Timed:
        if relaxed_shares.any():
            rows = np.flatnonzero(relaxed_shares > 1e-4 * relaxed_shares.mean())
            best = better(best, search.shaped(rows, relaxed_shares[rows], search.most_stops, coarsest=1))
        return search.polished(search.improved(best, bound))

    def _exactly(self, search: StopSearch, timed: Timed, budget: Budget) -> Timed:
        """The least time at the same stops for the same samples."""
        if timed.cost == math.inf:
            return timed
        dosed = (self.doses(timed.rows, timed.seconds) >= 1) & (
            sum((each.weights for each in self.terms.quotas), self.weights) > 0
        )
        seconds, _ = dose_all(self.rates[timed.rows], dosed, budget, search.least_s)
        used = seconds > 0
        return better(timed, search.settled(timed.rows[used], seconds[used])) if used.any() else timed

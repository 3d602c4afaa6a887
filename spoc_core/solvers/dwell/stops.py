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
from spoc_core.solvers.tables import is_integral

_COVER_WORK = 1e7


class Stops(Scheduler):
    def most(self, duration_s: float, budget: Budget, start: Schedule | None = None) -> Schedule:
        seconds = duration_s - self.warmup_s
        within_reach = self.weights * (self.best_rates * seconds >= 1)
        search = StopSearch(replace(self, weights=within_reach), duration_s, None, budget)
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
        best, bound = (
            min((search.settled(*each) for each in starts), key=lambda timed: timed.cost),
            cover.bound,
        )
        if not budget.is_close(1 / best.cost, bound) and within_reach.any():
            relaxed, shares = relax(as_block(self.rates), within_reach, seconds, None, budget.part(1 / 3))
            bound = min(bound, math.floor(relaxed + 1e-6) if is_integral(self.weights) else relaxed)
            best = self._searched(search, best, shares, (1 + budget.gap) / max(bound, 1e-300))
        dwell_s = best.seconds + self.warmup_s
        value = self.dosed(best.rows, dwell_s)
        return Schedule(best.rows, value, max(bound, value), dwell_s)

    def least(self, need: float, start: Schedule, budget: Budget) -> Schedule:
        lit = self.weights * (self.best_rates > 0)
        search = StopSearch(replace(self, weights=lit), math.inf, need, budget)
        best = search.settled(start.selected, start.dwell_s - self.warmup_s)
        if need > lit.sum() - lit[lit > 0].min():
            shares, relaxed = dose_all(self.rates, lit > 0, budget.part(2 / 3))
            if 0 < len(rows := np.flatnonzero(shares)) <= self.k:
                best = better(best, self._exactly(search, search.settled(rows, shares[rows]), budget))
        else:
            relaxed, shares = relax(as_block(self.rates), lit, min(best.cost, 1e9), need, budget.part(1 / 3))
        soonest = self.warmup_s + max(relaxed, self.stretch_for(self.best_rates, need))
        bound = max(start.bound, soonest, self.min_dwell_s)
        if not budget.is_close(best.cost, bound * MARGIN**2):
            best = self._searched(search, best, shares, bound * MARGIN**2 * (1 + budget.gap))
            best = self._exactly(search, best, budget)
        bound = best.cost if best.cost <= bound * MARGIN**2 else bound
        return Schedule(best.rows, best.cost, bound, best.seconds + self.warmup_s)

    def retimed(self, dwell_s: Array, need: float | None) -> tuple[Array, Array]:
        budget, rows = Budget(None, 0, 0), np.arange(len(dwell_s))
        search = StopSearch(self, self.lamp_on_s(dwell_s) if need is None else math.inf, need, budget)
        best = search.polished(search.settled(rows, dwell_s - self.warmup_s))
        best = best if need is None else self._exactly(search, best, budget)
        return best.rows, best.seconds + self.warmup_s

    def lamp_on_s(self, dwell_s: Array) -> float:
        return float(dwell_s.sum())

    def _searched(self, search: StopSearch, best: Timed, relaxed_shares: Array, enough: float) -> Timed:
        if relaxed_shares.any():
            rows = np.flatnonzero(relaxed_shares > 1e-4 * relaxed_shares.mean())
            best = better(best, search.shaped(rows, relaxed_shares[rows], search.most_stops, coarsest=1))
        return search.polished(search.improved(best, enough))

    def _exactly(self, search: StopSearch, timed: Timed, budget: Budget) -> Timed:
        """The least time at the same stops for the same samples."""
        if timed.cost == math.inf:
            return timed
        dosed = (self.doses(timed.rows, timed.seconds) >= 1) & (self.weights > 0)
        seconds, _ = dose_all(self.rates[timed.rows], dosed, budget, search.least_s)
        used = seconds > 0
        return better(timed, search.settled(timed.rows[used], seconds[used])) if used.any() else timed

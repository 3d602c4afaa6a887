"""Lamps that are all on together. For a given time that is the paper's problem 3."""

import math
from dataclasses import dataclass

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import NOTHING, Model, Standing, maximise
from spoc_core.solvers.bisection import minimise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.dwell.base import MARGIN, Schedule, Scheduler
from spoc_core.solvers.questions import MostWeight


class Fixtures(Scheduler):
    def most(self, duration_s: float, budget: Budget, start: Schedule | None = None) -> Schedule:
        question = MostWeight(self.model_at(duration_s), self.k)
        best = question.auto(budget, NOTHING if start is None else start.selected)
        return Schedule(best.selected, best.value, best.bound, np.full(len(best.selected), duration_s))

    def least(self, need: float, start: Schedule, budget: Budget) -> Schedule:
        ladder = _Exposures(self, need)
        soonest = self.warmup_s + self.stretch_for(self.k * self.best_rates + self.already, need)
        value = ladder.level_of(start.selected)
        best = minimise(
            ladder, Standing(start.selected, value, min(value, max(start.bound, soonest))), budget
        )
        return Schedule(
            best.selected, best.value, best.bound, np.full(len(best.selected), best.value * MARGIN)
        )

    def retimed(self, dwell_s: Array, need: float | None) -> tuple[Array, Array]:
        rows = np.arange(len(dwell_s))
        return rows, dwell_s if need is None else np.minimum(
            dwell_s, _Exposures(self, need).level_of(rows) * MARGIN
        )

    def lamp_on_s(self, dwell_s: Array) -> float:
        return float(dwell_s.max(initial=0))

    def model_at(self, duration_s: float) -> Model:
        rates = self.rates.astype(np.float64)
        return self.terms.model(rates, (1 + 1e-12) / max(duration_s - self.warmup_s, 1e-9), self.given)


@dataclass
class _Exposures:
    """The ladder of exposure times."""

    fixtures: Fixtures
    need: float
    whole_numbers: bool = False
    highest: float = math.inf

    def level_of(self, selected: Array) -> float:
        rows = np.unique(selected)
        if not self.fixtures.terms.rules.allow(rows):
            return math.inf
        doses = self.fixtures.doses(rows, np.ones(len(rows))) + self.fixtures.already
        return self.fixtures.warmup_s + self.fixtures.stretch_for(doses, self.need)

    def above(self, level: float) -> float:
        return math.nextafter(level, math.inf)

    def attempt(self, level: float, effort: float, start: Array, budget: Budget) -> tuple[Array, bool]:
        best = maximise(self.fixtures.model_at(level), self.fixtures.k, budget, self.need, effort, start)
        return best.selected, best.bound < self.need

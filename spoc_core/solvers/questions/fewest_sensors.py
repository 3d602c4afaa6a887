"""The reverse question: the fewest sensors that cover a given weight."""

import bisect
import math

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import NOTHING, Model, Standing, maximise
from spoc_core.solvers.bisection import minimise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.questions.base import Question
from spoc_core.solvers.questions.ilp_ladder import IlpLadder
from spoc_core.solvers.tables import compact
from spoc_core.solvers.witnesses import Witnesses

# Once the count is settled, this much work goes into covering more with it.
_POLISH_WORK = 3e7


class FewestSensors(Question):
    measure = "num_sensors"
    whole_numbers = True

    def __init__(self, model: Model, need: float) -> None:
        """`need` must be no more than all rows together cover."""
        self._model, self.need, self.highest = model, need, float(model.candidate_count)
        self._witnesses = None
        if isinstance(model, CoverModel) and 0 < model.reachable <= need:
            supply = compact(model.supply())
            self._witnesses = Witnesses(supply, (model.weights > 0) & (supply.sum(axis=0) > 0))

    def value(self, selected: Array) -> float:
        return max(1, len(set(selected))) if self._model.score(selected) >= self.need else math.inf

    level_of = value

    def above(self, level: float) -> float:
        return level + 1

    def attempt(self, level: float, effort: float, start: Array, budget: Budget) -> tuple[Array, bool]:
        k = int(level)
        # Dropping a few sensors from a good answer beats starting afresh.
        start = start if len(start) <= 1.1 * k + 1 else NOTHING
        if self._witnesses:
            return self._witnesses.cover(1.0, k, effort, start, budget)
        best = maximise(self._model, k, budget, self.need, effort, start)
        return best.selected, best.bound < self.need

    def auto(self, budget: Budget) -> Standing:
        best = minimise(self, self.greedy(budget), budget)
        if best.value == math.inf:
            return best
        with budget.part(work=_POLISH_WORK).watched() as rest:
            best.selected = maximise(self._model, int(best.value), rest, start=best.selected).selected
        best.value = min(best.value, self.value(best.selected))
        return best

    def greedy(self, budget: Budget) -> Standing:
        selected = self._completed(NOTHING)
        return Standing(selected, self.value(selected), 1)

    def ilp(self, budget: Budget, backend: str = "scip") -> Standing:
        ladder = IlpLadder(self, lambda level: (self._model, int(level)), self.need, backend)
        return minimise(ladder, Standing(NOTHING, math.inf, 1), budget, effort=math.inf)

    def descend(self, selected: Array, budget: Budget) -> Array:
        def moved(start: Array) -> Array:
            return self._model.improve(start, len(start), 0, 0.0, math.inf, budget.halt)

        selected = self._completed(moved(selected))
        while len(selected) > 1 and self.value(fewer := moved(selected[:-1])) < math.inf:
            selected = fewer
        return selected

    def first_of(self, order: Array) -> Array:
        count = bisect.bisect(range(1, len(order)), False, key=lambda n: self.value(order[:n]) < math.inf)
        return order[: count + 1]

    def _completed(self, selected: Array) -> Array:
        """`selected`, and then the greedy choice until it is enough."""
        count = max(4, len(selected))
        while count < 2 * self.highest:
            selected, count = self._model.greedy(min(count, int(self.highest)), selected), 2 * count
            if self.value(selected) < math.inf:
                return self.first_of(selected) if len(selected) else np.arange(1)
        every_row = np.concatenate([selected, np.setdiff1d(np.arange(int(self.highest)), selected)])
        return self.first_of(every_row) if self.value(every_row) < math.inf else selected

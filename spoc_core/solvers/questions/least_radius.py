"""Problem 2 of the paper: the least radius within which k sensors serve a given weight."""

import math

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel
from spoc_core.solvers.anytime import NOTHING, Standing, maximise
from spoc_core.solvers.bisection import minimise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.cover.bits import pack
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.questions.base import Question
from spoc_core.solvers.questions.ilp_ladder import IlpLadder
from spoc_core.solvers.tables import Table, nearest
from spoc_core.solvers.witnesses import Witnesses


def radius_for(distances: Array, weights: Array, need: float) -> float:
    """The least distance within which the samples weigh `need`."""
    if need <= 0:
        return 0.0
    if need > weights.sum() - weights.min(where=weights > 0, initial=math.inf):
        return float(distances[weights > 0].max())
    order = np.argsort(distances)
    return float(distances[order[min(np.searchsorted(np.cumsum(weights[order]), need), len(order) - 1)]])


class LeastRadius(Question):
    measure = "radius_m"
    whole_numbers = False

    def __init__(self, distance: Table, weights: Array, k: int, need: float) -> None:
        self._distance, self._weights = distance.astype(np.float64, copy=False), weights
        self._k, self.need = k, need
        self.highest = float(self._distance.data.max(initial=0))
        closest, self._closest_rows = nearest(self._distance)
        self._floor = radius_for(closest, weights, need)
        required = self._required = (weights > 0) & np.isfinite(closest)
        spare = weights[required].sum() - need
        every_one = required.any() and spare < weights[required].min()
        self._witnesses = Witnesses(self._distance, required) if every_one else None

    def value(self, selected: Array) -> float:
        return radius_for(nearest(self._distance, selected)[0], self._weights, self.need)

    level_of = value

    def model_at(self, level: float) -> CoverModel:
        return CoverModel(pack(self._distance, self._distance.data <= level), self._weights)

    def above(self, level: float) -> float:
        return _least_above(self._distance.data, level)

    def attempt(self, level: float, effort: float, start: Array, budget: Budget) -> tuple[Array, bool]:
        if self._witnesses and effort > 0:
            return self._witnesses.cover(level, self._k, effort, start, budget)
        best = maximise(
            self.model_at(level), self._k, budget, self.need, effort, start if effort else NOTHING
        )
        return best.selected, best.bound < self.need

    def auto(self, budget: Budget) -> Standing:
        return minimise(self, self._first_standing(), budget)

    def greedy(self, budget: Budget) -> Standing:
        return minimise(self, self._first_standing(), budget, effort=0)

    def ilp(self, budget: Budget, backend: str = "scip") -> Standing:
        ladder = IlpLadder(self, lambda level: (self.model_at(level), self._k), self.need, backend)
        return minimise(ladder, Standing(NOTHING, math.inf, self._floor), budget, effort=math.inf)

    def descend(self, selected: Array, budget: Budget) -> Array:
        """Cover as much as possible just inside the present radius, which then shrinks."""
        value, shrink = self.value(selected), 0.08
        while shrink > 1e-3:
            model = self.model_at(min(value * (1 - shrink), self.highest))
            moved = model.improve(model.greedy(self._k, selected), 0, 0.0, math.inf, budget.halt)
            if (reached := self.value(moved)) < value or value == math.inf:
                selected, value = moved, reached
            else:
                shrink /= 3
            if budget.spent or value == math.inf:
                break
        return selected

    def first_of(self, order: Array) -> Array:
        return order[: self._k]

    def _first_standing(self) -> Standing:
        """Again and again, the row nearest to the sample that is served worst."""
        rows: list[int] = []
        served = np.where(self._required, math.inf, -1.0)
        while len(rows) < self._k and (row := self._closest_rows[served.argmax()]) not in [-1, *rows]:
            rows.append(row)
            served = np.minimum(served, nearest(self._distance, np.array([row]))[0])
        selected = np.array(rows, np.int64)
        if self.value(selected) == math.inf:
            selected = self.model_at(self.highest).greedy(self._k, NOTHING)
        return Standing(selected, self.value(selected), self._floor)


@kernel
def _least_above(values: Array, level: float) -> float:
    least = np.inf
    for value in values:
        least = min(least, value if value > level else np.inf)
    return least

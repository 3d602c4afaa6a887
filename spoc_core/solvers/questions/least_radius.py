"""Problem 2 of the paper: the least radius within which k sensors serve a given weight."""

import math

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel
from spoc_core.solvers.anytime import NOTHING, Model, Standing, maximise
from spoc_core.solvers.bisection import minimise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.questions.base import Question
from spoc_core.solvers.questions.ilp_ladder import IlpLadder
from spoc_core.solvers.tables import Table, nearest, nth_nearest, totals, within
from spoc_core.solvers.terms import Terms, shares_of_sight
from spoc_core.solvers.witnesses import Witnesses


class LeastRadius(Question):
    measure = "radius_m"
    whole_numbers = False

    def __init__(
        self,
        distance: Table,
        terms: Terms,
        k: int,
        need: float,
        given: Table | None = None,
        copies: Array | None = None,
    ) -> None:
        """`given` has the distances of fixed sensors. A sample needs `copies` sensors within the radius."""
        self._distance, self._terms, weights = distance.astype(np.float64, copy=False), terms, terms.weights
        self._k, self.need, self._given, self._copies = k, need, given, copies
        self._levels = [each.data for each in (self._distance, given) if each is not None]
        self.highest = float(max(each.max(initial=0) for each in self._levels))
        closest, self._closest_rows = nearest(self._distance)
        self._floor = terms.level_for(
            closest if given is None else np.minimum(closest, nearest(given)[0]), need
        )
        required = self._required = (weights > 0) & np.isfinite(closest)
        self._is_plain = terms.are_plain and given is None and copies is None
        every_one = required.any() and weights[required].sum() - need < weights[required].min()
        self._witnesses = Witnesses(self._distance, required) if every_one and self._is_plain else None

    def value(self, selected: Array) -> float:
        if self._is_plain:
            return self._terms.level_for(nearest(self._distance, selected)[0], self.need)
        if not self._terms.rules.allow(selected):
            return math.inf
        rows = [each for each in (self._distance[np.unique(selected)], self._given) if each is not None]
        return self._terms.level_for(nth_nearest(rows, self._copies), self.need)

    level_of = value

    def model_at(self, level: float) -> Model:
        given = (
            None if self._given is None else totals(shares_of_sight(within(self._given, level), self._copies))
        )
        supply = shares_of_sight(within(self._distance, level), self._copies)
        return self._terms.model(supply, float(self._copies is not None), given)

    def above(self, level: float) -> float:
        return min(_least_above(each, level) for each in self._levels)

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
            moved = model.improve(model.greedy(self._k, selected), self._k, 0, 0.0, math.inf, budget.halt)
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
        selected = self._terms.rules.kept(np.array(rows, np.int64))
        if self.value(selected) == math.inf:
            selected = self.model_at(self.highest).greedy(self._k, NOTHING)
        return Standing(selected, self.value(selected), self._floor)


@kernel
def _least_above(values: Array, level: float) -> float:
    least = np.inf
    for value in values:
        least = min(least, value if value > level else np.inf)
    return least

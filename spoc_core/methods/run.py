"""Each value of the setting `method`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spoc_core.arrays import Array
from spoc_core.methods.farthest import farthest_candidates, seen_points
from spoc_core.sensors import CoverageTable
from spoc_core.solvers.anytime import NOTHING, Standing
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.questions import Question

COARSE_CANDIDATES, COARSE_SAMPLES = 60, 1000
# A method that proves nothing borrows its bound from this much work of `auto`.
_BOUND_WORK = 3e7


@dataclass
class Run:
    """`ask` puts the same question to any table. `count` is the most sensors that an answer may have."""

    table: CoverageTable
    ask: Callable[[CoverageTable], Question]
    count: int
    budget: Budget
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.question = self.ask(self.table)

    def auto(self) -> Standing:
        return self.question.auto(self.budget)

    def greedy(self) -> Standing:
        return self._with_bound(self.question.greedy(self.budget).selected)

    def ilp(self) -> Standing:
        best = self.question.ilp(self.budget)
        if len(best.selected) or best.bound == math.inf or best.value == best.bound:
            return best
        self.warnings.append(
            "The ILP had no answer in time, so this is the greedy one. Raise `time_limit`, or use auto."
        )
        selected = self.question.greedy(self.budget).selected
        return Standing(selected, self.question.value(selected), best.bound)

    def coarse(self) -> Standing:
        """The ILP on a small part of the table, and then local improvement on all of it."""
        table, positions = self.table, self.table.positions
        given = self.count if self.count < len(positions) else 0
        rows = farthest_candidates(
            positions, positions, min(max(COARSE_CANDIDATES, 2 * given), len(positions)), NOTHING
        )
        columns = np.unique(np.linspace(0, len(table.samples) - 1, COARSE_SAMPLES).astype(int))
        small = self.ask(table.take(rows, columns))
        selected = small.ilp(self.budget.part(3 / 4)).selected
        if not len(selected):
            self.warnings.append(
                "The coarse ILP had no answer, so local improvement began from the greedy one."
            )
            selected = small.greedy(self.budget.part()).selected
        return self._with_bound(self.question.descend(rows[selected], self.budget))

    def farthest(self) -> Standing:
        points, order = seen_points(self.table), NOTHING
        while len(order) < self.count:
            order = farthest_candidates(
                self.table.positions, points, min(2 * len(order) + 16, self.count), order
            )
            if len(enough := self.question.first_of(order)) < len(order):
                return self._with_bound(enough)
        return self._with_bound(order)

    def _with_bound(self, selected: Array) -> Standing:
        with self.budget.part(work=_BOUND_WORK).watched() as part:
            return Standing(selected, self.question.value(selected), self.question.auto(part).bound)


METHODS: dict[str, Callable[[Run], Standing]] = {
    "auto": Run.auto,
    "coarse": Run.coarse,
    "farthest": Run.farthest,
    "greedy": Run.greedy,
    "ilp": Run.ilp,
}

"""A choice that changes one row at a time, always within the rules. Quotas come before the goal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import Model
from spoc_core.solvers.rules import Rules

# The work of a step in Python, whatever the table.
_OVERHEAD = 10_000
# Samples that get this share of what they need are where the next row would help.
_HALFWAY = 0.3


@dataclass(frozen=True)
class Quota:
    """The covered samples must weigh `need` by these weights."""

    weights: Array
    need: float


class Walk:
    def __init__(self, goal: Model, quotas: Sequence[tuple[Model, float]], rules: Rules, k: int) -> None:
        self._tallies = [model.tally(k) for model in (goal, *(model for model, _ in quotas))]
        self._needs, self._rules, self._k = [need for _, need in quotas], rules, k
        self._count, self._urgency = goal.candidate_count, 10 * (goal.reachable + 1)
        self._steps = 0
        self.rows: list[int] = []

    @property
    def work(self) -> float:
        return sum(tally.work + self._steps * (_OVERHEAD + self._count) for tally in self._tallies)

    def move_to(self, rows: Sequence[int]) -> None:
        for row in set(self.rows) - set(rows):
            self._switch(row, False)
        for row in set(rows) - set(self.rows):
            self._switch(row, True)
        self.rows = list(rows)

    def fill(self, thrift: float) -> None:
        """Add the best row until none helps. With a `thrift` of 1 that is the best for its price."""
        while len(self.rows) < self._k:
            merits = self._merits(1.0) + self._merits(_HALFWAY) / 2
            if merits.max() == 0:
                merits = self._merits(0.0)
            if self._rules.prices is not None:
                merits /= self._rules.prices**thrift
            if merits[row := int(merits.argmax())] <= 0:
                return
            self.move_to([*self.rows, row])

    def descend(self, halt: Array) -> None:
        """Move one row at a time to its best place, the oldest first, until none can do better."""
        unmoved = 0
        while unmoved < len(self.rows) and not halt[0]:
            row, *others = self.rows
            self.move_to(others)
            merits = self._merits(1.0)
            best = int(merits.argmax())
            moves = merits[best] > merits[row] * (1 + 1e-10) + 1e-12 * self._urgency
            self.move_to([*others, best if moves else row])
            unmoved = 1 if moves else unmoved + 1

    def kick(self, rng: np.random.Generator) -> None:
        """Drop a few rows, and put one anywhere."""
        self.move_to(rng.permutation(self.rows)[rng.integers(1, 4) :].tolist())
        if len(free := np.flatnonzero(self._rules.open_to(self.rows, self._count))):
            self.move_to([*self.rows, int(rng.choice(free))])

    def _merits(self, ease: float) -> Array:
        """-1 for the rows that cannot join."""
        self._steps += 1
        merits = np.maximum(self._tallies[0].gains(ease), 0)
        for tally, need in zip(self._tallies[1:], self._needs, strict=True):
            if (lacking := need - tally.value(ease)) > 0:
                merits = merits + self._urgency * np.clip(tally.gains(ease), 0, lacking)
        return np.where(self._rules.open_to(self.rows, self._count), merits, -1.0)

    def _switch(self, row: int, on: bool) -> None:
        for tally in self._tallies:
            tally.switch(row, on)

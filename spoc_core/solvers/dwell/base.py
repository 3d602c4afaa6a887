"""What a robot's stops and a set of fixtures have in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import kernel
from spoc_core.solvers.anytime import Standing
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.questions import MostWeight
from spoc_core.solvers.tables import Table
from spoc_core.solvers.terms import Terms

# Times are this much longer than the arithmetic demands, so that rounding cannot undo a dose.
MARGIN = 1 + 1e-6
Kind = TypeVar("Kind", bound="Scheduler")


@dataclass
class Schedule(Standing):
    """`value` and `bound` are the dosed weight, or the lamp-on time. Dwell times include the warm-up."""

    dwell_s: Array


@dataclass(frozen=True)
class Scheduler(ABC):
    rates: Table
    terms: Terms
    k: int
    warmup_s: float = 0.0
    min_dwell_s: float = 0.0
    # The summed rates of fixtures that are already there.
    given: Array | None = None

    @property
    def weights(self) -> Array:
        return self.terms.weights

    @property
    def already(self) -> Array | float:
        return 0.0 if self.given is None else self.given

    def most_lit(self, need: float, budget: Budget) -> Schedule:
        """The rows that light the most weight, however faintly."""
        best = MostWeight(self.terms.model(self.rates, 0.0, self.given), self.k, need).auto(budget)
        return Schedule(best.selected, best.value, best.bound, np.full(len(best.selected), self.warmup_s + 1))

    @abstractmethod
    def most(self, duration_s: float, budget: Budget, start: Schedule | None = None) -> Schedule:
        """The most weight that can be dosed in this time."""

    @abstractmethod
    def least(self, need: float, start: Schedule, budget: Budget) -> Schedule:
        """The least time that doses this weight. The rows of `start` must light that much."""

    @abstractmethod
    def retimed(self, dwell_s: Array, need: float | None) -> tuple[Array, Array]:
        """The rows worth keeping and their dwell times, no worse than these for all rows.

        With `need` that is less time, and without it more weight in the same time.
        """

    @abstractmethod
    def lamp_on_s(self, dwell_s: Array) -> float: ...

    def within_reach_of(self: Kind, rows: Array, share: float = 1.0) -> Kind:
        """With this share of each quota, or of as much of it as these rows light."""
        lit = self.doses(rows, np.ones(len(rows))) + self.already > 0
        quotas = (
            replace(each, need=math.ceil(share * min(each.need, each.weights[lit].sum())))
            for each in self.terms.quotas
        )
        return replace(self, terms=replace(self.terms, quotas=tuple(each for each in quotas if each.need)))

    @cached_property
    def best_rates(self) -> Array:
        return _highest(self.rates.indices, self.rates.data, self.rates.shape[1])

    def dosed(self, rows: Array, dwell_s: Array) -> float:
        return float(self.weights @ (self.doses(rows, np.maximum(dwell_s - self.warmup_s, 0)) >= 1))

    def doses(self, rows: Array, seconds: Array) -> Array:
        return _doses(
            self.rates.indptr, self.rates.indices, self.rates.data, rows, seconds, self.rates.shape[1]
        )

    def stretch_for(self, doses: Array, need: float) -> float:
        """The least factor on these doses that meets `need` and the quotas; inf if there is none."""
        with np.errstate(divide="ignore"):
            return self.terms.level_for(1 / doses, need)


@kernel
def _highest(columns: Array, data: Array, sample_count: int) -> Array:
    highest = np.zeros(sample_count)
    for entry in range(len(data)):
        column = np.uint32(columns[entry])
        highest[column] = max(highest[column], data[entry])
    return highest


@kernel
def _doses(
    starts: Array, columns: Array, data: Array, rows: Array, seconds: Array, sample_count: int
) -> Array:
    doses = np.zeros(sample_count)
    for slot, row in enumerate(rows):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            doses[np.uint32(columns[entry])] += seconds[slot] * data[entry]
    return doses

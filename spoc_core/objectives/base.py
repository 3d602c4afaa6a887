"""What every objective offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import SettingsError
from spoc_core.objectives.combinations import check_combinations
from spoc_core.objectives.site_terms import terms_for
from spoc_core.scene.target import Samples
from spoc_core.scene.zones import by_zone
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.settings import Settings
from spoc_core.solvers.anytime import Model
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.questions import FewestSensors, MostWeight, Question
from spoc_core.solvers.tables import Table, as_need, totals
from spoc_core.solvers.terms import Terms

# The search for the most that k sensors achieve is limited by work, so `evaluate` finds the same.
_ACHIEVABLE_WORK = 3e7


@dataclass(frozen=True)
class Score:
    """For each sample: the objective's measure, whether that is enough, and who serves it best (or -1)."""

    value: Array
    covered: Array
    sensor: Array


@dataclass(frozen=True)
class Objective(ABC):
    settings: Settings
    # Set where only sensors this near a sample serve it.
    radius_m: float | None = None

    @property
    def threshold(self) -> float:
        return float(self.settings.has_redundancy)

    @property
    def coverage(self) -> float | None:
        return self.settings.coverage

    @abstractmethod
    def supply(self, table: CoverageTable) -> Table:
        """A sample is covered when the sensors' entries add up to more than `threshold`."""

    @abstractmethod
    def score(self, table: CoverageTable) -> Score:
        """With a sensor at every pose of the table."""

    def check(self, planning: bool) -> None:
        """Refuse settings that ask no question, before any work is done."""
        check_combinations(self.settings, planning)
        if planning:
            self.check_question()

    def check_question(self) -> None:
        if not (self.settings.limits_the_sensors or self.settings.asks_for_a_share):
            raise SettingsError(
                "Say how many sensors to place with `num_sensors` (-k), or how much to cover with `coverage`."
            )

    def summed(self, table: CoverageTable) -> Array:
        """With redundancy, sensors at one place count as one."""
        return totals(self.supply(table.by_place() if self.settings.has_redundancy else table))

    def copies(self, samples: Samples) -> Array | None:
        """How many sensors each sample needs, where that is more than one for any."""
        if not self.settings.has_redundancy:
            return None
        return by_zone(
            samples, [zone.redundancy for zone in self.settings.zones], self.settings.redundancy
        ).astype(np.int64)

    def fitted(self, table: CoverageTable, required: float) -> "Objective":
        """This objective, with whatever it leaves open settled for sensors at the table's poses."""
        return self

    def at_stake(self, poses: Poses, samples: Samples, lacking: Array) -> Array:
        """The samples that one of these poses might lift over the threshold."""
        return np.flatnonzero(lacking >= 0)

    def terms(self, table: CoverageTable) -> Terms:
        has_quotas = any(zone.coverage for zone in self.settings.zones)
        return terms_for(table, self.settings, self.within_reach(table) if has_quotas else np.empty(0))

    def model(self, table: CoverageTable) -> Model:
        given = None if table.given is None else self.summed(table.given)
        return self.terms(table).model(self.supply(table), self.threshold, given)

    def question(self, table: CoverageTable, required: float) -> Question:
        if self.settings.limits_the_sensors:
            return self.most(table, required)
        model = self.model(table)
        return FewestSensors(model, min(weight_needed(table, required), model.reachable))

    def most(self, table: CoverageTable, required: float = 0.0) -> MostWeight:
        return MostWeight(self.model(table), self.count(table), weight_needed(table, required))

    def count(self, table: CoverageTable) -> int:
        """The most sensors that an answer may have."""
        settings, most = self.settings, len(table.poses)
        if settings.budget is not None:
            most = min(
                most,
                int(
                    settings.budget
                    * (1 + 1e-12)
                    / min(each.price for each in settings.sensor_models if each.price)
                ),
            )
        return min(settings.num_sensors or most, most)

    def within_reach(self, table: CoverageTable) -> Array:
        """The samples that all of the table's poses cover together with the fixed ones."""
        if not self.threshold:
            return table.seen_by_any
        return self.summed(table) + (0 if table.given is None else self.summed(table.given)) > self.threshold

    def reachable(self, table: CoverageTable) -> float:
        return table.samples.weighted_share(self.within_reach(table))

    def required(self, table: CoverageTable, budget: Budget) -> float:
        """The share of the target's weight that a plan must cover."""
        if self.coverage is None or self.settings.coverage_of == "target":
            return self.coverage or 0.0
        if not self.settings.limits_the_sensors:
            return self.coverage * self.reachable(table)
        with budget.part(1 / 2, _ACHIEVABLE_WORK).watched() as part:
            return self.coverage * self.most(table).auto(part).value / table.samples.weights.sum()


def weight_needed(table: CoverageTable, share: float) -> float:
    return as_need(min(share, 1), table.samples.weights) if share else 0.0

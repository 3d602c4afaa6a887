"""What every objective offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import SettingsError
from spoc_core.scene.target import Samples
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.settings import Settings
from spoc_core.solvers.anytime import Model
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.cover.bits import pack
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.questions import FewestSensors, MostWeight, Question
from spoc_core.solvers.tables import Table, as_need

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
    sensors: ClassVar[tuple[str, ...]] = ("omni",)

    @property
    def threshold(self) -> float:
        return 0.0

    @property
    def coverage(self) -> float | None:
        return self.settings.coverage

    @abstractmethod
    def supply(self, table: CoverageTable) -> Table:
        """A sample is covered when the sensors' entries add up to more than `threshold`."""

    @abstractmethod
    def score(self, table: CoverageTable) -> Score:
        """With a sensor at every position of the table."""

    def check(self, planning: bool) -> None:
        """Refuse settings that ask no question, before any work is done."""
        self.check_sensor()
        if planning and self.settings.num_sensors is None and self.settings.coverage is None:
            raise SettingsError(
                "Say how many sensors to place with `num_sensors` (-k), or how much to cover with `coverage`."
            )

    def check_sensor(self) -> None:
        if (sensor := self.settings.sensor) not in self.sensors:
            other = ", or `objective` to dose" * sensor.endswith("lamp")
            raise SettingsError(
                f"Objective {self.settings.objective} does not work with sensor {sensor}. Set `sensor` to "
                f"{' or '.join(self.sensors)}{other}."
            )

    def fitted(self, table: CoverageTable, required: float) -> "Objective":
        """This objective, with whatever it leaves open settled for sensors at the table's positions."""
        return self

    def model(self, table: CoverageTable) -> Model:
        return CoverModel(pack(table.seen), np.ones(len(table.samples)))

    def at_stake(self, poses: Poses, samples: Samples, lacking: Array) -> Array:
        """The samples that one of these poses might lift over the threshold."""
        return np.flatnonzero(lacking >= 0)

    def question(self, table: CoverageTable, required: float) -> Question:
        if self.settings.num_sensors is not None:
            return self.most(table, required)
        model = self.model(table)
        return FewestSensors(model, min(samples_needed(table, required), model.reachable))

    def most(self, table: CoverageTable, required: float = 0.0) -> MostWeight:
        return MostWeight(self.model(table), self.count(table), samples_needed(table, required))

    def count(self, table: CoverageTable) -> int:
        return min(self.settings.num_sensors or len(table.positions), len(table.positions))

    def reachable(self, table: CoverageTable) -> float:
        """The share of the target that all of the table's positions cover together."""
        return table.samples.share(table.seen_by_any)

    def required(self, table: CoverageTable, budget: Budget) -> float:
        """The share of the target that a plan must cover."""
        if self.coverage is None or self.settings.coverage_of == "target":
            return self.coverage or 0.0
        if self.settings.num_sensors is None:
            return self.coverage * self.reachable(table)
        with budget.part(1 / 2, _ACHIEVABLE_WORK).watched() as part:
            return self.coverage * self.most(table).auto(part).value / len(table.samples)


def samples_needed(table: CoverageTable, share: float) -> float:
    return as_need(share, np.ones(len(table.samples))) if share else 0.0

"""Problem 2 of the paper: a sample is covered when a sensor within the radius sees it."""

import math
from dataclasses import replace

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import SettingsError
from spoc_core.objectives.base import Objective, Score, weight_needed
from spoc_core.sensors import CoverageTable
from spoc_core.solvers.questions import LeastRadius, Question
from spoc_core.solvers.tables import Table, nearest, nth_nearest, within
from spoc_core.solvers.terms import shares_of_sight


class Quality(Objective):
    @property
    def coverage(self) -> float | None:
        return self.settings.coverage if self.settings.asks_for_a_share else 1.0

    def check_question(self) -> None:
        if not self.settings.limits_the_sensors and self.settings.max_range is None:
            raise SettingsError(
                "Objective quality needs `num_sensors` (-k) to find the least radius, or `max_range` to find "
                "the fewest sensors."
            )

    def fitted(self, table: CoverageTable, required: float) -> Objective:
        if not self.settings.limits_the_sensors and self.settings.max_range is not None:
            return replace(self, radius_m=self.settings.max_range)
        distances, unlimited = self._served_from(table), replace(self, radius_m=None)
        need = min(
            weight_needed(table, required), table.samples.weights[np.isfinite(distances)].sum() * (1 - 1e-13)
        )
        return replace(self, radius_m=unlimited.terms(table).level_for(distances, need))

    def question(self, table: CoverageTable, required: float) -> Question:
        if not self.settings.limits_the_sensors:
            return super().question(table, required)
        given = None if table.given is None else table.given.by_place().distances
        asked = self.terms(table), self.count(table), weight_needed(table, required)
        return LeastRadius(table.distances, *asked, given, self.copies(table.samples))

    def supply(self, table: CoverageTable) -> Table:
        near = table.seen if self.radius_m is None else within(table.distances, self.radius_m)
        return shares_of_sight(near, self.copies(table.samples))

    def score(self, table: CoverageTable) -> Score:
        distances = self._served_from(table)
        covered = np.isfinite(distances) & (
            distances <= (math.inf if self.radius_m is None else self.radius_m)
        )
        return Score(distances, covered, np.where(covered, nearest(table.distances)[1], -1))

    def _served_from(self, table: CoverageTable) -> Array:
        return nth_nearest([table.by_place().distances], self.copies(table.samples))

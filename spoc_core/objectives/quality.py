"""Problem 2 of the paper: a sample is covered when a sensor within the radius sees it."""

import math
from dataclasses import replace

import numpy as np

from spoc_core.errors import SettingsError
from spoc_core.objectives.base import Objective, Score, samples_needed
from spoc_core.sensors import CoverageTable
from spoc_core.solvers.questions import LeastRadius, Question
from spoc_core.solvers.questions.least_radius import radius_for
from spoc_core.solvers.tables import Table, nearest


class Quality(Objective):
    @property
    def coverage(self) -> float:
        return self.settings.coverage or 1.0

    def check(self, planning: bool) -> None:
        self.check_sensor()
        if planning and self.settings.num_sensors is None and self.settings.max_range is None:
            raise SettingsError(
                "Objective quality needs `num_sensors` (-k) to find the least radius, or `max_range` to find "
                "the fewest sensors."
            )

    def fitted(self, table: CoverageTable, required: float) -> Objective:
        if self.settings.num_sensors is None and self.settings.max_range is not None:
            return replace(self, radius_m=self.settings.max_range)
        distances, _ = nearest(table.distances)
        need = min(samples_needed(table, required), np.isfinite(distances).sum())
        return replace(self, radius_m=radius_for(distances, np.ones(len(distances)), need))

    def question(self, table: CoverageTable, required: float) -> Question:
        if self.settings.num_sensors is None:
            return super().question(table, required)
        weights = np.ones(len(table.samples))
        return LeastRadius(table.distances, weights, self.count(table), samples_needed(table, required))

    def supply(self, table: CoverageTable) -> Table:
        seen = table.seen
        return Table((table.distances.data <= self._radius, seen.indices, seen.indptr), seen.shape)

    def score(self, table: CoverageTable) -> Score:
        distances, rows = nearest(table.distances)
        covered = (rows >= 0) & (distances <= self._radius)
        return Score(distances, covered, np.where(covered, rows, -1))

    @property
    def _radius(self) -> float:
        return math.inf if self.radius_m is None else self.radius_m

"""Problem 1 of the paper: a sample is covered when any sensor sees it."""

from dataclasses import replace

import numpy as np

from spoc_core.control import Control
from spoc_core.errors import SettingsError
from spoc_core.objectives.base import Answer, Objective, Score, best_rows
from spoc_core.sensors import CoverageTable
from spoc_core.solvers import max_coverage
from spoc_core.solvers.budget import Budget


class Visibility(Objective):
    def check(self) -> None:
        if self.settings.num_sensors is None:
            raise SettingsError("Say how many sensors to place: set `num_sensors` (-k) to 1 or more.")

    def solve(self, table: CoverageTable, control: Control) -> Answer:
        s, total = self.settings, len(table.samples)
        assert s.num_sensors is not None
        if s.method == "ilp":
            from spoc_core.solvers.ilp import coverage_ilp

            solution = coverage_ilp(
                table.seen, np.ones(total), s.num_sensors, Budget(s.time_limit, s.gap, s.seed, control)
            )
        else:
            solution = max_coverage(
                table.seen,
                s.num_sensors,
                time_limit=s.time_limit,
                gap=s.gap,
                seed=s.seed,
                progress=control.progress,
                cancel=control.cancel,
            )
        return Answer(replace(solution, value=solution.value / total, bound=solution.bound / total))

    def score(self, table: CoverageTable) -> Score:
        counts = np.bincount(table.seen.indices, minlength=len(table.samples))
        return Score(counts.astype(np.float64), counts > 0, best_rows(table.distances, least=True)[1])

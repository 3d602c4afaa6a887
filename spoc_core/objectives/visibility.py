"""Problem 1 of the paper: a sample is covered when any sensor sees it, or as many as its redundancy."""

import numpy as np

from spoc_core.objectives.base import Objective, Score
from spoc_core.sensors import CoverageTable
from spoc_core.solvers.tables import Table, nearest, totals
from spoc_core.solvers.terms import shares_of_sight


class Visibility(Objective):
    def supply(self, table: CoverageTable) -> Table:
        return shares_of_sight(table.seen, self.copies(table.samples))

    def score(self, table: CoverageTable) -> Score:
        covered = self.summed(table) > self.threshold
        return Score(
            totals(table.by_place().seen), covered, np.where(covered, nearest(table.distances)[1], -1)
        )

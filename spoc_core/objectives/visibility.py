"""Problem 1 of the paper: a sample is covered when any sensor sees it."""

import numpy as np

from spoc_core.objectives.base import Objective, Score
from spoc_core.sensors import CoverageTable
from spoc_core.solvers.tables import Table, nearest


class Visibility(Objective):
    def supply(self, table: CoverageTable) -> Table:
        return table.seen

    def score(self, table: CoverageTable) -> Score:
        counts = np.bincount(table.seen.indices, minlength=len(table.samples))
        return Score(counts.astype(np.float64), counts > 0, nearest(table.distances)[1])

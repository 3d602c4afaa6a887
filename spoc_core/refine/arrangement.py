"""Sensors on their mount, what each supplies, and the one test that every move must pass."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.objectives import Objective
from spoc_core.scene.mounts import Mount
from spoc_core.scene.target import Samples
from spoc_core.sensors import CoverageTable, Poses, Sensor
from spoc_core.solvers.tables import columns_of, totals, values_of

LEAST_APART_M = 0.1


class Arrangement:
    """Moves are judged on the planning samples and on extra ones, so that they do not just fit the first."""

    # For each sample: what all sensors supply, and which one is nearest within the radius (or -1).
    summed: Array
    nearest: Array
    _least_count: int

    def __init__(
        self,
        poses: Poses,
        mount: Mount,
        sensor: Sensor,
        objective: Objective,
        planning: Samples,
        extra: Samples,
        shrink_for: float | None = None,
    ) -> None:
        """With `shrink_for`, the objective's radius is kept the least that covers this share."""
        self.mount, self.objective = mount, objective
        self.samples, self.shrinks = planning.joined(extra), shrink_for is not None
        self._sensor, self._planning, self._shrink_for = sensor, planning, shrink_for
        table = sensor.table(poses, self.samples)
        self._rows = [table.take(np.array([slot])) for slot in range(len(poses))]
        self.poses = poses
        self._recount()

    @property
    def positions(self) -> Array:
        return self.poses.positions

    def planning_table(self) -> CoverageTable:
        return CoverageTable.stacked(self._rows).take(
            np.arange(len(self.poses)), np.arange(len(self._planning))
        )

    def shrink_radius(self) -> None:
        if self.shrinks:
            self._recount()

    def supplied_by(self, slot: int) -> Array:
        return totals(self.objective.supply(self._rows[slot]))

    def offer(self, slot: int, points: Array, even_for_no_gain: bool = False) -> bool:
        """Move this sensor to the first of the best of these points, on the mount, if that covers more."""
        places, valid = self.mount.snap(points)
        others = np.delete(self.positions, slot, axis=0)
        valid &= (np.linalg.norm(places[:, None] - others, axis=2) >= LEAST_APART_M).all(axis=1)
        poses = self.poses.copies_at(slot, places[valid])
        if not len(poses := poses.take(self._sensor.fits(poses))):
            return False
        threshold, rest = self.objective.threshold, self.summed - self.supplied_by(slot)
        # Rays go only to the samples that the other sensors leave uncovered.
        at_stake = self.objective.at_stake(
            Poses.joined([poses, self._rows[slot].poses]), self.samples, threshold - rest
        )
        if not len(at_stake):
            return False
        planned = at_stake < len(self._planning)
        supply = self.objective.supply(self._sensor.table(poses, self.samples.take(at_stake)))
        covered_now = self.summed[at_stake] > threshold
        spare = self._planning_count() - self._least_count
        planned_now = np.count_nonzero(covered_now & planned)
        best, most = None, np.count_nonzero(covered_now) - even_for_no_gain
        for row in range(len(poses)):
            columns = columns_of(supply, row)
            covered = columns[rest[at_stake[columns]] + values_of(supply, row) > threshold]
            lost = planned_now - np.count_nonzero(planned[covered])
            if len(covered) > most and lost <= spare:
                best, most = row, len(covered)
        if best is not None:
            self._rows[slot] = self._sensor.table(poses.take([best]), self.samples)
            self.poses = Poses.joined([row.poses for row in self._rows])
            self.summed = rest + self.supplied_by(slot)
        return best is not None

    def _recount(self) -> None:
        table = CoverageTable.stacked(self._rows)
        if self._shrink_for is not None:
            self.objective = self.objective.fitted(self.planning_table(), self._shrink_for)
            self.nearest = self.objective.score(table).sensor
        self.summed = totals(self.objective.supply(table))
        self._least_count = self._planning_count()

    def _planning_count(self) -> int:
        return int(np.count_nonzero(self.summed[: len(self._planning)] > self.objective.threshold))

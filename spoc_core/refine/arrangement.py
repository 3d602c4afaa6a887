"""Sensors on their mount, what each supplies, and the one test that every move must pass."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.objectives import Objective
from spoc_core.scene.mounts import Mount
from spoc_core.scene.target import Samples
from spoc_core.sensors import CoverageTable, Poses, Sensor
from spoc_core.solvers.tables import as_need, columns_of, totals, values_of

LEAST_APART_M = 0.1


class Arrangement:
    """Moves are judged on the planning samples and on extra ones, so that they do not just fit the first."""

    # For each sample: what all sensors supply, and which one is nearest within the radius (or -1).
    summed: Array
    nearest: Array
    _floors: Array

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
        self.poses, self.mount, self.sensor, self.objective = poses, mount, sensor, objective
        self.samples, self.shrinks = planning.joined(extra), shrink_for is not None
        self._planning, self._shrink_for = planning, shrink_for
        zones = [
            (zone.coverage, inside * 1.0)
            for zone, inside in zip(objective.settings.zones, planning.zones.T, strict=True)
            if zone.coverage
        ]
        # By sample, the weights of the target and of each required zone. The extra samples weigh nothing
        # here.
        self._guarded = np.pad(
            np.column_stack([planning.weights, *(inside for _, inside in zones)]), ((0, len(extra)), (0, 0))
        )
        self._enough = np.array([np.inf, *(as_need(*each) for each in zones)])
        # Required zones are held on the extra samples too, or moves would wear them down to the planning
        # ones.
        self._worths = self.samples.weights + 10 * self.samples.zones[
            :, [bool(zone.coverage) for zone in objective.settings.zones]
        ].any(axis=1)
        table = sensor.table(poses, self.samples)
        self._rows = [table.take(np.array([slot])) for slot in range(len(poses))]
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
        apart = np.linalg.norm(places[:, None] - np.delete(self.positions, slot, axis=0), axis=2)
        valid &= (apart >= max(LEAST_APART_M, self.objective.settings.min_spacing)).all(axis=1)
        return self.offer_poses(slot, self.poses.copies_at(slot, places[valid]), even_for_no_gain)

    def offer_poses(self, slot: int, poses: Poses, even_for_no_gain: bool = False) -> bool:
        if not len(poses) or not len(poses := poses.take(self.sensor.fits(poses, self.mount))):
            return False
        threshold, rest = self.objective.threshold, self.summed - self.supplied_by(slot)
        # Rays go only to the samples that the other sensors leave uncovered.
        at_stake = self.objective.at_stake(
            Poses.joined([poses, self._rows[slot].poses]), self.samples, threshold - rest
        )
        if not len(at_stake):
            return False
        supply = self.objective.supply(self.sensor.table(poses, self.samples.take(at_stake)))
        held = at_stake[self.summed[at_stake] > threshold]
        lacking = self._floors - (self._guarded_totals() - self._guarded[held].sum(axis=0))
        best, most = None, self._worths[held].sum() + (-1e-9 if even_for_no_gain else 1e-9)
        for row in range(len(poses)):
            reached = at_stake[columns_of(supply, row)]
            covered = reached[rest[reached] + values_of(supply, row) > threshold]
            if (worth := self._worths[covered].sum()) > most and (
                self._guarded[covered].sum(axis=0) >= lacking
            ).all():
                best, most = row, worth
        if best is not None:
            self._rows[slot] = self.sensor.table(poses.take([best]), self.samples)
            self.poses = Poses.joined([row.poses for row in self._rows])
            self.summed = rest + self.supplied_by(slot)
        return best is not None

    def _recount(self) -> None:
        table = CoverageTable.stacked(self._rows)
        if self._shrink_for is not None:
            self.objective = self.objective.fitted(self.planning_table(), self._shrink_for)
            self.nearest = self.objective.score(table).sensor
        self.summed = self.objective.summed(table)
        self._floors = np.minimum(self._guarded_totals(), self._enough)

    def _guarded_totals(self) -> Array:
        return self._guarded[self.summed > self.objective.threshold].sum(axis=0)

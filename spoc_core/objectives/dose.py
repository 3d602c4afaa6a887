"""UVC in real units: a sample is covered when irradiance times dwell adds up to `dose`."""

import math

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import SettingsError
from spoc_core.objectives.base import Objective, Score
from spoc_core.scene.target import Samples
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.dwell import Fixtures, Scheduler, Stops
from spoc_core.solvers.tables import Table, nearest, totals

JOULES_PER_M2 = 10.0  # in 1 mJ/cm²


class Dose(Objective):
    sensors = ("point_lamp", "tube_lamp")

    @property
    def threshold(self) -> float:
        return math.nextafter(self.settings.dose or 0.0, 0)

    def check(self, planning: bool) -> None:
        self.check_sensor()
        settings = self.settings
        for name, meaning in (
            ("dose", "the least that a surface must get, in mJ/cm²"),
            ("lamp_power", "the lamp's UVC output in watts, which is about a third of its electrical rating"),
            *[("lamp_length", "the tube's length in metres")] * (settings.sensor == "tube_lamp"),
        ):
            if getattr(settings, name) is None:
                raise SettingsError(f"Objective dose needs `{name}`: {meaning}.")
        if not planning:
            return
        if settings.method != "auto":
            raise SettingsError(f"Method {settings.method} does not plan a dose. Use method auto.")
        if settings.duration is None and settings.coverage is None:
            raise SettingsError(
                "Objective dose needs `duration` to dose the most area in that time, or `coverage` to dose "
                "that share in the least time."
            )
        if settings.duration is not None and settings.duration <= settings.lamp_warmup:
            raise SettingsError("`lamp_warmup` takes up all of `duration`. Raise `duration`.")
        if (
            settings.mount != "floor"
            and settings.num_sensors is None
            and None in (settings.duration, settings.coverage)
        ):
            raise SettingsError(
                f"On mount {settings.mount} the lamps are fixtures. Say how many with `num_sensors` (-k), or "
                "give `duration` and `coverage` for the fewest. For a robot, set `mount` to floor."
            )

    def supply(self, table: CoverageTable) -> Table:
        """In mJ/cm²."""
        seconds, lit = np.maximum(table.poses.dwell_s - self.settings.lamp_warmup, 0), table.irradiance
        doses = lit.data * np.repeat(seconds / JOULES_PER_M2, np.diff(lit.indptr))
        return Table((doses, lit.indices, lit.indptr), lit.shape)

    def score(self, table: CoverageTable) -> Score:
        doses = totals(supply := self.supply(table))
        covered = doses > self.threshold
        return Score(doses, covered, np.where(covered, nearest(-supply)[1], -1))

    def at_stake(self, poses: Poses, samples: Samples, lacking: Array) -> Array:
        settings, middle = self.settings, poses.positions.mean(axis=0)
        spread = np.linalg.norm(poses.positions - middle, axis=1).max() + (settings.lamp_length or 0) / 2
        nearest = np.maximum(np.linalg.norm(samples.points - middle, axis=1) - spread, 1e-3)
        # No lamp is brighter than a tube seen from its side.
        joules = (settings.lamp_power or 0) * poses.dwell_s.max() / (math.pi * nearest) ** 2
        return np.flatnonzero((lacking >= 0) & (lacking <= joules / JOULES_PER_M2))

    def scheduler(self, table: CoverageTable) -> Scheduler:
        settings, lit = self.settings, table.irradiance
        rates = Table(
            (lit.data / np.float32(JOULES_PER_M2 * self.threshold), lit.indices, lit.indptr), lit.shape
        )
        kind = Stops if settings.mount == "floor" else Fixtures
        return kind(
            rates, np.ones(len(table.samples)), self.count(table), settings.lamp_warmup, settings.min_dwell
        )

    def required(self, table: CoverageTable, budget: Budget) -> float:
        """What is achievable depends on the search for dwell times, so only a plan is held to it."""
        return (self.coverage or 0.0) if self.settings.coverage_of == "target" else 0.0

"""UVC in real units: a sample is covered when irradiance times dwell adds up to `dose`."""

import math
from dataclasses import replace

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import SettingsError
from spoc_core.objectives.base import Objective, Score
from spoc_core.scene.target import Samples
from spoc_core.scene.zones import by_zone
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.dwell import Fixtures, Scheduler, Stops
from spoc_core.solvers.tables import Table, nearest, totals

JOULES_PER_M2 = 10.0  # in 1 mJ/cm²


class Dose(Objective):
    @property
    def threshold(self) -> float:
        return math.nextafter(self.settings.dose or 0.0, 0)

    def check(self, planning: bool) -> None:
        super().check(planning)
        if self.settings.dose is None:
            raise SettingsError("Objective dose needs `dose`: the least that a surface must get, in mJ/cm².")

    def check_question(self) -> None:
        settings = self.settings
        if settings.method != "auto":
            raise SettingsError(f"Method {settings.method} does not plan a dose. Use method auto.")
        if settings.duration is None and not settings.asks_for_a_share:
            raise SettingsError(
                "Objective dose needs `duration` to dose the most area in that time, or `coverage` to dose "
                "that share in the least time."
            )
        if settings.duration is not None and settings.duration <= settings.lamp_warmup:
            raise SettingsError("`lamp_warmup` takes up all of `duration`. Raise `duration`.")
        if (
            settings.mount != "floor"
            and not settings.limits_the_sensors
            and not (settings.duration and settings.asks_for_a_share)
        ):
            raise SettingsError(
                f"On mount {settings.mount} the lamps are fixtures. Say how many with `num_sensors` (-k), or "
                "give `duration` and `coverage` for the fewest. For a robot, set `mount` to floor."
            )

    def doses_needed(self, samples: Samples) -> Array:
        return by_zone(samples, [zone.dose for zone in self.settings.zones], self.settings.dose or 0.0)

    def supply(self, table: CoverageTable) -> Table:
        """In mJ/cm², but scaled in the zones that have a dose of their own."""
        doses, factors = self._doses(table), (self.settings.dose or 0.0) / self.doses_needed(table.samples)
        return Table((doses.data * factors[doses.indices], doses.indices, doses.indptr), doses.shape)

    def score(self, table: CoverageTable) -> Score:
        summed = totals(doses := self._doses(table))
        covered = summed >= self.doses_needed(table.samples)
        return Score(summed, covered, np.where(covered, nearest(-doses)[1], -1))

    def within_reach(self, table: CoverageTable) -> Array:
        if table.given is None or self.settings.mount != "floor":
            return table.seen_by_any
        return replace(table, given=None).seen_by_any | self.score(table.given).covered

    def at_stake(self, poses: Poses, samples: Samples, lacking: Array) -> Array:
        settings, middle = self.settings.of_model(poses.models[0]), poses.positions.mean(axis=0)
        spread = np.linalg.norm(poses.positions - middle, axis=1).max() + (settings.lamp_length or 0) / 2
        nearest = np.maximum(np.linalg.norm(samples.points - middle, axis=1) - spread, 1e-3)
        # No lamp is brighter than a tube seen from its side.
        joules = (settings.lamp_power or 0) * poses.dwell_s.max() / (math.pi * nearest) ** 2
        return np.flatnonzero(
            (lacking >= 0) & (lacking * self.doses_needed(samples) / self.threshold <= joules / JOULES_PER_M2)
        )

    def scheduler(self, table: CoverageTable) -> Scheduler:
        settings, rates, terms, given = self.settings, self._rates(table), self.terms(table), table.given
        limits = self.count(table), settings.lamp_warmup, settings.min_dwell
        if settings.mount != "floor":
            return Fixtures(rates, terms, *limits, None if given is None else totals(self._rates(given)))
        if given is not None:
            rates, terms = terms.beyond(rates, 1.0, self.summed(given) / self.threshold)
        return Stops(rates, terms, *limits)

    def required(self, table: CoverageTable, budget: Budget) -> float:
        """What is achievable depends on the search for dwell times, so only a plan is held to it."""
        return (self.coverage or 0.0) if self.settings.coverage_of == "target" else 0.0

    def _doses(self, table: CoverageTable) -> Table:
        seconds, lit = np.maximum(table.poses.dwell_s - self.settings.lamp_warmup, 0), table.irradiance
        return Table(
            (lit.data * np.repeat(seconds / JOULES_PER_M2, np.diff(lit.indptr)), lit.indices, lit.indptr),
            lit.shape,
        )

    def _rates(self, table: CoverageTable) -> Table:
        lit, joules = table.irradiance, (JOULES_PER_M2 * self.doses_needed(table.samples)).astype(np.float32)
        return Table((lit.data / joules[lit.indices], lit.indices, lit.indptr), lit.shape)

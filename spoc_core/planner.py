"""Runs the stages in order: map, scene, table, solution, refined poses, plan."""

import math
import threading

import numpy as np

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, CancelToken, Control, ProgressCallback
from spoc_core.errors import NoCandidatesError
from spoc_core.figures import percent
from spoc_core.maps import Map
from spoc_core.methods import Answer, solve
from spoc_core.objectives import OBJECTIVES, Objective
from spoc_core.objectives.base import samples_needed
from spoc_core.output.plan import Certificate, Coverage, Placement, Plan
from spoc_core.output.samples import SampleResults
from spoc_core.refine import Arrangement, refine
from spoc_core.sensors.sightlines import check_pairs
from spoc_core.settings import Settings
from spoc_core.solvers.budget import Budget
from spoc_core.stages import CHECKING, REFINING, Stages
from spoc_core.stopwatch import Stopwatch


class Planner:
    """Plans on one map, and reuses the scene and the table between calls. Threads take turns."""

    def __init__(self, source: Map) -> None:
        self._map, self._stages, self._turn = source, Stages(source), threading.Lock()

    def plan(
        self,
        settings: Settings,
        *,
        progress: ProgressCallback | None = None,
        cancel: CancelToken | None = None,
    ) -> Plan:
        objective, control = OBJECTIVES[settings.objective](settings), Control(progress, cancel)
        objective.check(planning=True)
        check_pairs(settings.candidates, settings.samples)
        with self._turn:
            watch = Stopwatch(self._map.load_s)
            scene = self._stages.scene(settings, control)
            mount, _ = self._stages.candidates(settings, control)
            self._stages.samples(settings, control)
            watch.lap("scene")

            table = self._stages.table(settings, control)
            watch.lap("table")

            answer = solve(objective, table, control)
            solution = answer.solution
            positions = table.positions[solution.selected]
            watch.lap("solve")

            if settings.refine:
                positions = self._refine(positions, objective, answer, control)
                watch.lap("refine")

            goals = mount.goals(positions)
            placements = [
                Placement(
                    position=_point(place + scene.origin),
                    goal=None if goals is None else _point(goals[i] + scene.origin),
                )
                for i, place in enumerate(positions)
            ]
            plan = self._assess(placements, positions, objective, answer.required, answer.shortfall)
            if control.cancelled:
                plan.status = "cancelled"
            elif plan.status != "infeasible":
                plan.status = solution.status
            plan.certificate = Certificate(
                value=_finite(solution.value),
                bound=_finite(solution.bound),
                gap=_finite(solution.gap),
                of=answer.of,
            )
            plan.coverage.reachable_ratio = max(objective.reachable(table), plan.coverage.ratio or 0)
            plan.warnings += [*mount.warnings, *answer.warnings]
            plan.timing_s = watch.timings()
            return plan

    def evaluate(
        self,
        plan: Plan,
        settings: Settings | None = None,
        *,
        progress: ProgressCallback | None = None,
        cancel: CancelToken | None = None,
    ) -> Plan:
        """Score the placements of `plan` on this map, by default with the settings that it records."""
        settings = settings or plan.recorded_settings()
        objective, control = OBJECTIVES[settings.objective](settings), Control(progress, cancel)
        objective.check(planning=False)
        with self._turn:
            watch = Stopwatch(self._map.load_s)
            scene = self._stages.scene(settings, control)
            samples = self._stages.samples(settings, control)
            watch.lap("scene")

            positions = (
                np.array([placement.position for placement in plan.placements]).reshape(-1, 3) - scene.origin
            )
            try:
                table = self._stages.table(settings, control)
                reachable = objective.reachable(table)
            except NoCandidatesError:
                table, reachable = self._stages.sensor(settings, control).table(positions, samples), None
            budget = Budget(settings.time_limit, settings.gap, settings.seed, control)
            required = objective.required(table, budget) if len(table.positions) else 0.0
            scored = self._assess(plan.placements, positions, objective, required)
            if reachable is not None:
                scored.coverage.reachable_ratio = max(reachable, scored.coverage.ratio or 0)
            watch.lap("table")

            if len(astray := np.flatnonzero(~scene.in_air(positions)) + 1):
                scored.warnings.append(
                    f"Placements {astray.tolist()} are inside an object or outside the map. "
                    "Check their frame and units."
                )
            if plan.frame != self._map.frame:
                scored.warnings.append(
                    f"The plan is in frame {plan.frame!r}. The map is taken to be in it too."
                )
            scored.frame, scored.routes, scored.timing_s = plan.frame, plan.routes, watch.timings()
            return scored

    def _refine(self, positions: Array, objective: Objective, answer: Answer, control: Control) -> Array:
        settings, stages = objective.settings, self._stages
        if control.cancelled or not settings.time_limit:
            return positions
        mount, candidates = stages.candidates(settings, UNWATCHED)
        arrangement = Arrangement(
            positions,
            mount,
            stages.sensor(settings, UNWATCHED),
            objective,
            stages.samples(settings, UNWATCHED),
            stages.samples(settings, UNWATCHED, REFINING),
            shrink_for=answer.required if answer.of == "radius_m" else None,
        )
        return refine(arrangement, candidates, settings.time_limit / 2, control)

    def _assess(
        self,
        placements: list[Placement],
        positions: Array,
        objective: Objective,
        required: float,
        shortfall: str = "",
    ) -> Plan:
        """Not cancellable: a search that was cut short still owes its caller honest figures."""
        settings = objective.settings
        scene, sensor = self._stages.scene(settings, UNWATCHED), self._stages.sensor(settings, UNWATCHED)
        samples, fresh = (
            self._stages.samples(settings, UNWATCHED),
            self._stages.samples(settings, UNWATCHED, CHECKING),
        )
        table = sensor.table(positions, samples)
        objective = objective.fitted(table, required)
        score, checked = objective.score(table), objective.score(sensor.table(positions, fresh))
        plan = Plan(
            objective=settings.objective,
            frame=self._map.frame,
            placements=placements,
            coverage=Coverage(
                ratio=samples.share(score.covered),
                checked_ratio=fresh.share(checked.covered),
                target_m2=float(samples.areas.sum()),
                radius_m=objective.radius_m,
            ),
            settings=settings.model_dump(mode="json"),
            warnings=list(scene.warnings),
        )
        wanted = f"the required {100 * required:.4g}%"
        if np.count_nonzero(score.covered) < samples_needed(table, required):
            plan.status = "infeasible"
            plan.warnings.insert(
                0, shortfall or f"Coverage is {percent(plan.coverage.ratio)}, short of {wanted}."
            )
        elif fresh.share(checked.covered) < required:
            plan.warnings.append(
                f"The planning samples reach {wanted}, but fresh ones only "
                f"{percent(plan.coverage.checked_ratio)}. For a margin, raise `coverage` or `samples`."
            )
        points = samples.points + scene.origin
        return plan.with_samples(
            SampleResults(
                points, samples.normals.copy(), samples.areas.copy(), score.value, score.covered, score.sensor
            )
        )


def _point(row: Array) -> tuple[float, float, float]:
    return float(row[0]), float(row[1]), float(row[2])


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None

"""Runs the stages in order: map, scene, table, solution, refined poses, routes, plan."""

import math
import threading

from spoc_core.assessment import assess
from spoc_core.control import UNWATCHED, CancelToken, Control, ProgressCallback
from spoc_core.errors import SettingsError
from spoc_core.evaluation import evaluate
from spoc_core.maps import Map
from spoc_core.maps.keepout import KeepOut
from spoc_core.methods import Answer, retimed, solve
from spoc_core.objectives import OBJECTIVES, Objective
from spoc_core.objectives.dose import Dose
from spoc_core.offering import switched_with
from spoc_core.output.plan import Certificate, Plan
from spoc_core.output.sweep import Sweep
from spoc_core.placements import add_driving, placements_of
from spoc_core.refine import Arrangement, refine
from spoc_core.resolving import resolved
from spoc_core.routing import plan_routes
from spoc_core.scene.mounts import Floor
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.sensors.batches import check_pairs
from spoc_core.settings import Settings
from spoc_core.stages import REFINING, Stages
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
        keepout: KeepOut | None = None,
    ) -> Plan:
        (settings, assumed), control = resolved(settings), Control(progress, cancel)
        objective = OBJECTIVES[settings.objective](settings)
        objective.check(planning=True)
        check_pairs(len(settings.candidate_poses) or settings.candidates, settings.samples)
        with self._turn:
            stages, watch = self._stages, Stopwatch(self._map.load_s)
            stages.use_keepouts(settings, keepout)
            mount, sensor = stages.mount(settings, control), stages.sensor(settings, control)
            stages.candidates(settings, control)
            stages.samples(settings, control)
            watch.lap("scene")

            table = stages.table(settings, control)
            watch.lap("table")

            answer = solve(objective, table, control)
            poses = answer.poses
            watch.lap("solve")

            if settings.refine:
                poses = self._refine(objective, table, answer, control)
                watch.lap("refine")

            routes = []
            if isinstance(mount, Floor):
                control.report("route", 0.0)
                routes = plan_routes(mount, settings, sensor.stands(poses)[0], poses.dwell_s)
                poses = poses.take([stop for route in routes for stop in route.stops])
                watch.lap("route")

            control.report("check", 0.0)
            poses = _with_fixed(poses, table, settings)
            placements = placements_of(poses, mount, sensor, settings, routes)
            plan = assess(stages, objective, poses, placements, table, answer.required, answer.shortfall)
            if isinstance(mount, Floor):
                add_driving(plan, mount, settings, routes)
            _certify(plan, settings, answer, control)
            plan.warnings += [*assumed, *mount.warnings, *answer.warnings]
            plan.frame, plan.timing_s = self._map.frame, watch.timings()
            return plan

    def sweep(
        self,
        settings: Settings,
        *,
        progress: ProgressCallback | None = None,
        cancel: CancelToken | None = None,
    ) -> Sweep:
        """A plan on the grid of candidates for each count up to `num_sensors`, all from one table."""
        if settings.num_sensors is None:
            raise SettingsError("A sweep needs `num_sensors` (-k): the most sensors to try.")
        plans: list[Plan] = []
        while len(plans) < settings.num_sensors and not (plans and plans[-1].status == "cancelled"):
            asked = settings.model_copy(update={"num_sensors": len(plans) + 1, "refine": False})
            plans.append(self.plan(asked, progress=progress, cancel=cancel))
        return Sweep.of(plans)

    def evaluate(
        self,
        plan: Plan,
        settings: Settings | None = None,
        *,
        progress: ProgressCallback | None = None,
        cancel: CancelToken | None = None,
    ) -> Plan:
        """Score the placements of `plan` on this map, by default with the settings that it records."""
        settings, assumed = resolved(settings or plan.recorded_settings())
        objective = OBJECTIVES[settings.objective](settings)
        objective.check(planning=False)
        with self._turn:
            watch = Stopwatch(self._map.load_s)
            self._stages.use_keepouts(settings, None)
            scored = evaluate(self._stages, plan, objective, watch, Control(progress, cancel))
        scored.warnings += assumed
        if plan.frame != self._map.frame:
            scored.warnings.append(f"The plan is in frame {plan.frame!r}. The map is taken to be in it too.")
        scored.frame, scored.timing_s = plan.frame, watch.timings()
        return scored

    def _refine(self, objective: Objective, table: CoverageTable, answer: Answer, control: Control) -> Poses:
        settings, stages = objective.settings, self._stages
        if control.cancelled or not settings.time_limit or settings.candidate_poses or not len(answer.poses):
            return answer.poses
        arrangement = Arrangement(
            _with_fixed(answer.poses, table, settings),
            stages.mount(settings, UNWATCHED),
            stages.sensor(settings, UNWATCHED),
            objective,
            table.samples,
            stages.samples(settings, UNWATCHED, REFINING),
            shrink_for=answer.required if answer.of == "radius_m" else None,
        )
        poses = refine(arrangement, table.poses.places()[0], settings.time_limit / 2, control)
        return (
            retimed(objective, arrangement.planning_table(), answer)
            if isinstance(objective, Dose)
            else poses.take(~poses.fixed)
        )


def _with_fixed(chosen: Poses, table: CoverageTable, settings: Settings) -> Poses:
    return (
        chosen
        if table.given is None
        else Poses.joined([chosen, switched_with(table.given.poses, chosen, settings)])
    )


def _certify(plan: Plan, settings: Settings, answer: Answer, control: Control) -> None:
    solution = answer.solution
    if control.cancelled:
        plan.status = "cancelled"
    elif plan.status != "infeasible":
        plan.status = solution.status
    value, bound, gap = (
        each if math.isfinite(each) else None for each in (solution.value, solution.bound, solution.gap)
    )
    of = "weighted_ratio" if answer.of == "ratio" and settings.has_weights else answer.of
    plan.certificate = Certificate(value=value, bound=bound, gap=gap, of=of)
    if plan.dose is not None:
        plan.dose.all_lit_s = answer.all_lit_s

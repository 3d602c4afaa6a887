"""Runs the stages in order: map, scene, table, solution, refined poses, routes, plan."""

import math
import threading

from spoc_core.assessment import assess
from spoc_core.control import UNWATCHED, CancelToken, Control, ProgressCallback
from spoc_core.evaluation import evaluate
from spoc_core.maps import Map
from spoc_core.maps.keepout import KeepOut
from spoc_core.methods import Answer, retimed, solve
from spoc_core.objectives import OBJECTIVES, Objective
from spoc_core.objectives.dose import Dose
from spoc_core.output.plan import Certificate, Plan
from spoc_core.placements import add_driving, placements_of
from spoc_core.refine import Arrangement, refine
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
        objective, control = OBJECTIVES[settings.objective](settings), Control(progress, cancel)
        objective.check(planning=True)
        check_pairs(settings.candidates, settings.samples)
        with self._turn:
            stages, watch = self._stages, Stopwatch(self._map.load_s)
            stages.use_keepouts(settings, keepout)
            mount = stages.mount(settings, control)
            stages.candidates(settings, control)
            stages.samples(settings, control)
            watch.lap("scene")

            table = stages.table(settings, control)
            watch.lap("table")

            answer = solve(objective, table, control)
            poses = answer.poses
            watch.lap("solve")

            if settings.refine:
                poses = self._refine(objective, answer, control)
                watch.lap("refine")

            routes = []
            if isinstance(mount, Floor):
                control.report("route", 0.0)
                routes = plan_routes(mount, settings, poses.positions, poses.dwell_s)
                poses = poses.take([stop for route in routes for stop in route.stops])
                watch.lap("route")

            control.report("check", 0.0)
            placements = placements_of(poses, mount, settings, routes)
            plan = assess(stages, objective, poses, placements, answer.required, answer.shortfall)
            if isinstance(mount, Floor):
                add_driving(plan, mount, settings, routes)
            _certify(plan, objective, table, answer, control)
            plan.warnings += [*mount.warnings, *answer.warnings]
            plan.frame, plan.timing_s = self._map.frame, watch.timings()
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
        objective = OBJECTIVES[settings.objective](settings)
        objective.check(planning=False)
        with self._turn:
            watch = Stopwatch(self._map.load_s)
            self._stages.use_keepouts(settings, None)
            scored = evaluate(self._stages, plan, objective, watch, Control(progress, cancel))
        if plan.frame != self._map.frame:
            scored.warnings.append(f"The plan is in frame {plan.frame!r}. The map is taken to be in it too.")
        scored.frame, scored.timing_s = plan.frame, watch.timings()
        return scored

    def _refine(self, objective: Objective, answer: Answer, control: Control) -> Poses:
        settings, stages = objective.settings, self._stages
        if control.cancelled or not settings.time_limit:
            return answer.poses
        sensor, samples = stages.sensor(settings, UNWATCHED), stages.samples(settings, UNWATCHED)
        arrangement = Arrangement(
            answer.poses,
            stages.mount(settings, UNWATCHED),
            sensor,
            objective,
            samples,
            stages.samples(settings, UNWATCHED, REFINING),
            shrink_for=answer.required if answer.of == "radius_m" else None,
        )
        poses = refine(
            arrangement, stages.candidates(settings, UNWATCHED).positions, settings.time_limit / 2, control
        )
        return (
            retimed(objective, arrangement.planning_table(), answer) if isinstance(objective, Dose) else poses
        )


def _certify(
    plan: Plan, objective: Objective, table: CoverageTable, answer: Answer, control: Control
) -> None:
    """Adds what only the table of all candidates can tell."""
    solution = answer.solution
    if control.cancelled:
        plan.status = "cancelled"
    elif plan.status != "infeasible":
        plan.status = solution.status
    value, bound, gap = (
        each if math.isfinite(each) else None for each in (solution.value, solution.bound, solution.gap)
    )
    plan.certificate = Certificate(value=value, bound=bound, gap=gap, of=answer.of)
    plan.coverage.reachable_ratio = max(objective.reachable(table), plan.coverage.ratio or 0)
    if plan.dose is not None:
        plan.dose.left_out_m2 = float(table.samples.areas[table.seen_by_any & ~plan.samples.covered].sum())
        plan.dose.all_lit_s = answer.all_lit_s

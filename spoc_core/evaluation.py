"""Scores poses that somebody else chose."""

from contextlib import suppress

import numpy as np

from spoc_core.assessment import assess
from spoc_core.control import Control
from spoc_core.errors import NoCandidatesError
from spoc_core.objectives import Objective
from spoc_core.output.plan import Plan
from spoc_core.placements import add_driving, placed_on, poses_of
from spoc_core.routing import follow_routes, out_of_reach
from spoc_core.scene.mounts import Floor
from spoc_core.sensors import Poses
from spoc_core.solvers.budget import Budget
from spoc_core.stages import Stages
from spoc_core.stopwatch import Stopwatch


def evaluate(stages: Stages, given: Plan, objective: Objective, watch: Stopwatch, control: Control) -> Plan:
    settings = objective.settings
    scene, samples = stages.scene(settings, control), stages.samples(settings, control)
    sensor, placements = stages.sensor(settings, control), given.placements
    if given.lacks_heights:
        placements = placed_on(stages.mount(settings, control), sensor, placements)
    poses = poses_of(placements, scene, settings)
    watch.lap("scene")

    candidates = None
    with suppress(NoCandidatesError):
        candidates = stages.table(settings, control)
    table = sensor.table(poses, samples) if candidates is None else candidates
    budget = Budget(settings.time_limit, settings.gap, settings.seed, control)
    plan = assess(
        stages, objective, poses, placements, objective.required(table, budget) if len(table.poses) else 0.0
    )
    if candidates is not None:
        plan.coverage.reachable_ratio = max(objective.reachable(candidates), plan.coverage.ratio or 0)
    watch.lap("table")

    if len(astray := np.flatnonzero(~(scene.in_air(poses.positions) & sensor.fits(poses))) + 1):
        plan.warnings.append(
            f"Placements {astray.tolist()} are inside an object or outside the map. Check their frame and "
            "units."
        )
    plan.routes = given.routes
    if settings.mount == "floor" and isinstance(floor := stages.mount(settings, control), Floor):
        _drive(plan, floor, objective, poses)
    return plan


def _drive(plan: Plan, floor: Floor, objective: Objective, poses: Poses) -> None:
    routes, robots = None, np.array([placement.robot or 0 for placement in plan.placements])
    if len(lost := out_of_reach(floor, poses.positions) + 1):
        plan.warnings.append(
            f"The base cannot drive to placements {lost.tolist()}, so there is no route, but the figures "
            "count them. Move them, or check `robot_radius` and `start`."
        )
    else:
        routes = follow_routes(floor, objective.settings, poses.positions, robots)
    add_driving(plan, floor, objective.settings, routes)

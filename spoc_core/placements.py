"""Turns poses and routes in the scene's coordinates into a plan's records, and back."""

from typing import Any

import numpy as np

from spoc_core.aiming import aimed
from spoc_core.arrays import Array, unit
from spoc_core.errors import FileError
from spoc_core.output.plan import Area, Placement, Plan
from spoc_core.routing import Route
from spoc_core.scene.mounts import Floor, Mount
from spoc_core.scene.scene import Scene
from spoc_core.sensors import Sensor
from spoc_core.sensors.poses import UNTURNED, Poses
from spoc_core.settings import Settings


def placements_of(
    poses: Poses, mount: Mount, sensor: Sensor, settings: Settings, routes: list[Route]
) -> list[Placement]:
    origin, (stands, yaws) = mount.scene.origin, sensor.stands(poses)
    goals, robots = mount.goals(stands), [route.robot for route in routes for _ in route.stops]
    placements = []
    for row in range(len(poses)):
        placement = Placement(
            position=_point(poses.positions[row] + origin),
            orientation=poses.orientations[row].tolist(),
            dwell_s=float(poses.dwell_s[row]) if settings.objective == "dose" else None,
            robot=robots[row] if row < len(robots) else None,
            fixed=bool(poses.fixed[row]),
            model=settings.sensor_models[poses.models[row] - 1].name if poses.models[row] else None,
        )
        if goals is not None and not placement.fixed:
            set_goal(placement, goals[row] + origin, yaws[row])
        placements.append(placement)
    return placements


def set_goal(placement: Placement, goal: Array, yaw: float) -> None:
    placement.goal, placement.goal_orientation = _point(goal), tuple(aimed(yaw, 0).tolist())


def poses_of(placements: list[Placement], scene: Scene, settings: Settings) -> Poses:
    for number, placement in enumerate(placements if settings.objective == "dose" else [], 1):
        if placement.dwell_s is None or not 0 <= placement.dwell_s <= 1e12:
            raise FileError(
                f"Placement {number} has no dwell time that a dose can come from. Give each a `dwell_s` of "
                "0 or more."
            )
    return Poses(
        np.array([each.position for each in placements]).reshape(-1, 3) - scene.origin,
        # A quaternion of all zeros stands for no turn, as in RViz.
        unit(
            np.array(
                [each.orientation if any(each.orientation) else UNTURNED for each in placements]
            ).reshape(-1, 4)
        ),
        np.array([each.dwell_s or 0.0 for each in placements]),
        np.array([_model_of(number, each, settings) for number, each in enumerate(placements, 1)], np.int64),
        np.array([each.fixed for each in placements], bool),
    )


def add_driving(plan: Plan, floor: Floor, settings: Settings, routes: list[Route] | None) -> None:
    origin = floor.scene.origin
    plan.routes = (
        None if routes is None else [_record(route, origin, settings.robot_speed) for route in routes]
    )
    plan.unreachable = [
        Area(position=_point(each.position + origin), area_m2=each.area_m2) for each in floor.cut_off
    ]


def _record(route: Route, origin: Array, speed: float) -> dict[str, Any]:
    points = (route.points + origin).tolist()
    return {
        "robot": route.robot,
        "points": points,
        "length_m": route.length_m,
        "travel_s": route.length_m / speed,
    }


def _point(row: Array) -> tuple[float, float, float]:
    return float(row[0]), float(row[1]), float(row[2])


def _model_of(number: int, placement: Placement, settings: Settings) -> int:
    if (model := settings.model_number(placement.model)) not in settings.models_in_use:
        raise FileError(f"Placement {number} does not say which of `sensor_models` it is. Give its `model`.")
    return model


def placed_on(mount: Mount, sensor: Sensor, placements: list[Placement]) -> list[Placement]:
    """Placements that have only x and y, at the mount's height."""
    origin, usual = mount.scene.origin, sensor.orientation_on(mount)
    places = mount.over(np.array([each.position for each in placements]).reshape(-1, 3) - origin)
    placed = [
        each.model_copy(update={"position": _point(place + origin)})
        for each, place in zip(placements, places, strict=True)
    ]
    for each in placed:
        if "orientation" not in each.model_fields_set and np.isfinite(usual).all():
            each.orientation = tuple(usual.tolist())
    return placed

"""Turns poses and routes in the scene's coordinates into a plan's records, and back."""

from typing import Any

import numpy as np

from spoc_core.arrays import Array, unit
from spoc_core.errors import FileError
from spoc_core.output.plan import Area, Placement, Plan
from spoc_core.routing import Route
from spoc_core.scene.mounts import Floor, Mount
from spoc_core.scene.scene import Scene
from spoc_core.sensors import Sensor
from spoc_core.sensors.poses import UNTURNED, Poses
from spoc_core.settings import Settings


def placements_of(poses: Poses, mount: Mount, settings: Settings, routes: list[Route]) -> list[Placement]:
    origin, goals = mount.scene.origin, mount.goals(poses.positions)
    robots = [route.robot for route in routes for _ in route.stops]
    return [
        Placement(
            position=_point(poses.positions[row] + origin),
            orientation=poses.orientations[row].tolist(),
            goal=None if goals is None else _point(goals[row] + origin),
            dwell_s=float(poses.dwell_s[row]) if settings.objective == "dose" else None,
            robot=robots[row] if row < len(robots) else None,
        )
        for row in range(len(poses))
    ]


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


def placed_on(mount: Mount, sensor: Sensor, placements: list[Placement]) -> list[Placement]:
    """Placements that have only x and y, at the mount's height on the storey of the start, or the lowest."""
    scene, points = (
        mount.scene,
        np.array([each.position for each in placements]).reshape(-1, 3) - mount.scene.origin,
    )
    points[:, 2] = scene.storeys[min(mount.reaches) if isinstance(mount, Floor) else 0].level + 0.5
    places, _ = mount.project(points)
    goals, poses = mount.goals(places), sensor.poses(mount, places)
    return [
        each.model_copy(
            update={
                "position": _point(places[row] + scene.origin),
                "orientation": tuple(poses.orientations[row].tolist()),
                "goal": None if goals is None else _point(goals[row] + scene.origin),
            }
        )
        for row, each in enumerate(placements)
    ]

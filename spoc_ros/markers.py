"""A plan as RViz markers: numbered sensors, routes, the covered surface and the missed surface."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from spoc_core.arrays import Array
from spoc_core.figures import time_text
from spoc_core.output.palette import sensor_colours
from spoc_core.output.plan import Plan
from spoc_core.output.samples import SampleResults
from spoc_ros.plan_messages import point, pose

# Each point of a marker is a Python object. The coverage cloud has all the samples.
_MOST_POINTS = 30_000
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


def plan_markers(plan: Plan, header: Header) -> MarkerArray:
    ball = max(0.2, float(np.ptp(plan.samples.points, axis=0).max()) / 60)
    # RViz checks DELETEALL for a duplicate namespace and id too, so it has the empty namespace to itself.
    markers = [
        Marker(action=Marker.DELETEALL),
        *_sensors(plan, ball),
        *_frustums(plan, ball),
        *_routes(plan, ball),
        *_surface(plan.samples),
    ]
    for marker in markers:
        marker.header = header
    return MarkerArray(markers=markers)


def _sensors(plan: Plan, ball: float) -> Iterator[Marker]:
    for index, placement in enumerate(plan.placements):
        x, y, z = placement.position
        colour = _WHITE if plan.dose else _sensor_colour(index)
        body = _marker(
            "sensors", index, Marker.SPHERE, ball, pose=pose((x, y, z), placement.orientation), color=colour
        )
        if (own := plan.sensor_settings(placement)).get("sensor") == "tube_lamp":
            body.type = Marker.CYLINDER
            body.scale = Vector3(x=ball / 3, y=ball / 3, z=own["lamp_length"])
        yield body
        # RViz draws spaces far too wide in small text.
        dwell = "" if placement.dwell_s is None else "\n" + time_text(placement.dwell_s).replace(" ", "")
        label = {
            "pose": pose((x, y, z + body.scale.z / 2 + 0.8 * ball)),
            "color": _WHITE,
            "text": f"{index + 1}{dwell}",
        }
        yield _marker("numbers", index, Marker.TEXT_VIEW_FACING, (0.8 if dwell else 1.5) * ball, **label)


def _frustums(plan: Plan, ball: float) -> Iterator[Marker]:
    for index, edges in plan.frustums(5 * ball):
        yield _shape(
            "frustums", index, Marker.LINE_LIST, ball / 8, edges.reshape(-1, 3), color=_sensor_colour(index)
        )


def _routes(plan: Plan, ball: float) -> Iterator[Marker]:
    for index, (robot, line) in enumerate(plan.route_lines()):
        if len(line) > 1:
            # Just above the tiles of the floor.
            yield _shape(
                "routes",
                index,
                Marker.LINE_STRIP,
                ball / 5,
                line + np.array([0, 0, ball / 2]),
                color=_sensor_colour(robot + 1),
            )


def _surface(samples: SampleResults) -> Iterator[Marker]:
    step = math.ceil(len(samples.points) / _MOST_POINTS)
    tile = 0.8 * math.sqrt(step * samples.areas.mean())
    points, groups, colours = samples.points[::step], samples.sensor[::step], samples.colours[::step]
    if samples.required_dose is not None:
        groups = np.minimum(groups, 0)
    for group in np.unique(groups).tolist():
        name, rows = "missed" if group < 0 else "covered", groups == group
        marker = _shape(
            name, max(group, 0), Marker.CUBE_LIST, tile, points[rows], color=_colour(colours[rows][0])
        )
        if samples.required_dose is not None:
            marker.colors = [_colour(each) for each in colours[rows]]
        yield marker


def _shape(namespace: str, number: int, kind: int, size: float, points: Array, **fields: Any) -> Marker:
    # Points are relative to the marker's pose, because RViz holds them as float32.
    middle = points.mean(axis=0)
    return _marker(
        namespace,
        number,
        kind,
        size,
        pose=pose(middle),
        points=[*map(point, (points - middle).tolist())],
        **fields,
    )


def _marker(namespace: str, number: int, kind: int, size: float, **fields: Any) -> Marker:
    return Marker(
        ns=namespace, id=number, type=kind, action=Marker.ADD, scale=Vector3(x=size, y=size, z=size), **fields
    )


def _sensor_colour(sensor: int) -> ColorRGBA:
    return _colour(sensor_colours(np.array([sensor]))[0])


def _colour(values: Array) -> ColorRGBA:
    red, green, blue = (values / 255).tolist()
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)

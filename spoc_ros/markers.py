"""A plan as RViz markers: numbered sensors, the surface that each serves, and the missed surface."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from spoc_core.output.palette import sensor_colours
from spoc_core.output.plan import Plan
from spoc_ros.plan_messages import point, pose

# Each point of a marker is a Python object. The coverage cloud has all the samples.
_MOST_POINTS = 30_000
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


def plan_markers(plan: Plan, header: Header) -> MarkerArray:
    def marker(namespace: str, number: int, kind: int, size: float, **fields: Any) -> Marker:
        scale = Vector3(x=size, y=size, z=size)
        return Marker(
            header=header, ns=namespace, id=number, type=kind, action=Marker.ADD, scale=scale, **fields
        )

    samples = plan.samples
    step = math.ceil(len(samples.points) / _MOST_POINTS)
    tile = math.sqrt(step * samples.areas.mean())
    ball = max(0.2, float(np.ptp(samples.points, axis=0).max()) / 60)
    # RViz checks DELETEALL for a duplicate namespace and id too, so it has the empty namespace to itself.
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for index, placement in enumerate(plan.placements):
        x, y, z = placement.position
        markers.append(
            marker("sensors", index, Marker.SPHERE, ball, pose=pose((x, y, z)), color=_colour(index))
        )
        label = {"pose": pose((x, y, z + 1.3 * ball)), "color": _WHITE, "text": str(index + 1)}
        markers.append(marker("numbers", index, Marker.TEXT_VIEW_FACING, 1.5 * ball, **label))
    points, sensors = samples.points[::step], samples.sensor[::step]
    # Points are relative to the marker's pose, because RViz holds them as float32.
    middle = points.mean(axis=0)
    for index in np.unique(sensors).tolist():
        tiles = [point(row) for row in (points[sensors == index] - middle).tolist()]
        name = "missed" if index < 0 else "covered"
        markers.append(
            marker(
                name,
                max(index, 0),
                Marker.CUBE_LIST,
                0.8 * tile,
                pose=pose(middle),
                color=_colour(index),
                points=tiles,
            )
        )
    return MarkerArray(markers=markers)


def _colour(sensor: int) -> ColorRGBA:
    red, green, blue = (sensor_colours(np.array([sensor]))[0] / 255).tolist()
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)

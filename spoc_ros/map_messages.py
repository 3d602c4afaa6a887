"""Map messages to the core's Map."""

import numpy as np
from geometry_msgs.msg import Point
from sensor_msgs.msg import PointCloud2
from shape_msgs.msg import Mesh
from std_msgs.msg import Header

from spoc_core.arrays import Array
from spoc_core.errors import MapError
from spoc_core.maps import Map
from spoc_ros.clouds import read_fields


def frame_of(header: Header, fallback: str) -> str:
    # tf2 refuses the leading slash that some publishers keep from ROS 1.
    return header.frame_id.lstrip("/") or fallback


def coordinates(points: list[Point]) -> Array:
    return np.array([(point.x, point.y, point.z) for point in points]).reshape(-1, 3)


def from_cloud(cloud: PointCloud2, fallback_frame: str) -> Map:
    points = read_fields(cloud, ("x", "y", "z"))
    if points is None:
        raise MapError("The cloud has no x, y and z fields. Publish it with coordinates.")
    normals = read_fields(cloud, ("normal_x", "normal_y", "normal_z"))
    return Map(points, normals=normals, frame=frame_of(cloud.header, fallback_frame))


def from_mesh(mesh: Mesh, frame: str) -> Map:
    triangles = np.array([triangle.vertex_indices for triangle in mesh.triangles], np.int64)
    return Map(coordinates(mesh.vertices), triangles, frame=frame)

"""Brings a map to metres and z up, close to the origin."""

from dataclasses import dataclass

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import MapError
from spoc_core.maps.model import Map
from spoc_core.settings import Settings

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


@dataclass(frozen=True)
class LocalMap:
    """`points + origin` is the map's own frame. Rays are float32, which is too coarse far from zero."""

    points: Array
    triangles: Array | None
    normals: Array | None
    origin: Array


def normalise(source: Map, settings: Settings) -> LocalMap:
    factor = (METRES[settings.units] if settings.units else source.metres_per_unit) * settings.scale
    points, normals = source.points * factor, source.normals
    if (settings.up_axis or source.up_axis) == "y":
        points = _y_up_to_z_up(points)
        normals = None if normals is None else _y_up_to_z_up(normals)
    # The median, so that a stray point cannot drag the origin away.
    origin = np.median(points[:: max(1, len(points) // 100_000)], axis=0)
    if not np.isfinite(origin).all():
        raise MapError("The map's coordinates overflow. Check `scale`, and export the map again.")
    points -= origin
    return LocalMap(points, source.triangles, normals, origin)


def _y_up_to_z_up(vectors: Array) -> Array:
    return np.column_stack([vectors[:, 0], -vectors[:, 2], vectors[:, 1]])

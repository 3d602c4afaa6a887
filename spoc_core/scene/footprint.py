"""Where on a storey's floor a mobile base fits."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from spoc_core.arrays import Array
from spoc_core.scene.scene import Scene
from spoc_core.scene.storeys import UP, Storey
from spoc_core.scene.triangles import clip_to_box
from spoc_core.scene.voxels import Grid, rasterise

_CELL_M, _MOST_CELLS = 0.025, 3e6
# Rugs and thresholds lower than this are driven over.
_GROUND_CLEARANCE_M = 0.05


@dataclass(frozen=True)
class Footprint:
    grid: Grid
    # From anywhere in a cell, at least this far to an obstacle or to the floor's edge.
    clearance: Array


def measure_footprint(scene: Scene, storey: Storey, robot_height: float) -> Footprint:
    coarse = scene.air.grid
    floor_cells = coarse.centres(np.argwhere(storey.is_floor))
    low, high = floor_cells.min(axis=0) - 2 * coarse.size, floor_cells.max(axis=0) + 2 * coarse.size
    flat = Grid.around(low, high, _CELL_M, _MOST_CELLS)
    centres = flat.centres(np.indices(flat.shape).reshape(2, -1).T)
    # Floor goes on into the voxels that a wall cuts through. The wall itself stops the base there.
    near_floor = ndimage.binary_dilation(storey.is_floor, np.ones((3, 3), bool))
    free = coarse.lookup(near_floor, centres)
    if scene.air.assumed_floor is None:
        slack = _GROUND_CLEARANCE_M + coarse.size
        above = np.column_stack([centres[free], coarse.lookup(storey.floor, centres[free]) + slack])
        free[free.copy()] = scene.occluder.first_hit(above, -UP)[0] < 2 * slack
    free = free.reshape(flat.shape) & ~_obstacles(scene, storey, flat, robot_height)
    # The base may be anywhere in its cell, and so may the obstacle in its own.
    return Footprint(flat, (ndimage.distance_transform_edt(free) - 2**0.5) * flat.size - scene.surface.depth)


def _obstacles(scene: Scene, storey: Storey, flat: Grid, robot_height: float) -> Array:
    coarse, corners = scene.air.grid, scene.surface.shell.copy()
    vertices = corners.reshape(-1, 3)
    vertices[:, 2] -= ndimage.map_coordinates(
        storey.floor, ((vertices[:, :2] - coarse.low[:2]) / coarse.size - 0.5).T, order=1, mode="nearest"
    )
    lowest = _GROUND_CLEARANCE_M + scene.surface.lift
    in_the_way, _ = clip_to_box(corners, np.append(flat.low, lowest), np.append(flat.high, robot_height))
    in_the_way[:, :, 2] = 0
    return (
        rasterise(in_the_way, Grid(np.append(flat.low, -flat.size / 2), flat.size, (*flat.shape, 1)))[:, :, 0]
        > 0
    )

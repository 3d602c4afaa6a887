"""Which samples are in range of each position, face it, and are in its line of sight."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, Control
from spoc_core.native import kernel, parallel_ranges
from spoc_core.scene.scene import Scene
from spoc_core.scene.target import Samples
from spoc_core.sensors.batches import in_batches
from spoc_core.sensors.poses import Poses

_PAIRS_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class Limits:
    near_m: float
    range_m: float
    least_cosine: float
    occlusion: bool


def sightlines(
    scene: Scene, poses: Poses, samples: Samples, limits: Limits, control: Control = UNWATCHED
) -> sparse.csr_array:
    return in_batches(partial(_rows, scene, limits), poses, samples, _PAIRS_PER_BATCH, control)


def _rows(scene: Scene, limits: Limits, poses: Poses, samples: Samples) -> tuple[Array, Array, Array]:
    positions, points, normals = map(
        np.ascontiguousarray, (poses.positions, samples.points.T, samples.normals.T)
    )
    facing = np.empty((len(positions), points.shape[1]), bool)
    counts = np.empty(len(positions), np.int64)

    def cull(a: int, b: int) -> None:
        _cull(
            positions[a:b],
            points,
            normals,
            limits.near_m,
            limits.range_m,
            limits.least_cosine,
            facing[a:b],
            counts[a:b],
        )

    parallel_ranges(cull, len(positions))
    starts = np.concatenate([[0], np.cumsum(counts)])
    columns, rays = np.empty(starts[-1], np.int32), np.empty((starts[-1], 6), np.float32)

    def aim(a: int, b: int) -> None:
        rows = slice(starts[a], starts[b])
        _aim(positions[a:b], points, normals, scene.surface.lift, facing[a:b], columns[rows], rays[rows])

    parallel_ranges(aim, len(positions))
    if limits.occlusion:
        columns = columns[: _drop_blocked(scene.occluder.blocked_rays(rays), columns, counts)].copy()
    return counts, columns, np.ones(len(columns), bool)


@kernel
def _cull(
    positions: Array,
    points: Array,
    normals: Array,
    near_m: float,
    range_m: float,
    least_cosine: float,
    facing: Array,
    counts: Array,
) -> None:
    for row in range(len(positions)):
        x, y, z = positions[row]
        count = 0
        for i in range(points.shape[1]):
            dx, dy, dz = x - points[0, i], y - points[1, i], z - points[2, i]
            distance = np.sqrt(dx * dx + dy * dy + dz * dz)
            ahead = dx * normals[0, i] + dy * normals[1, i] + dz * normals[2, i]
            facing[row, i] = (distance >= near_m) & (distance <= range_m) & (ahead > least_cosine * distance)
            count += facing[row, i]
        counts[row] = count


@kernel
def _aim(
    positions: Array, points: Array, normals: Array, lift: float, facing: Array, columns: Array, rays: Array
) -> None:
    ray = 0
    for row in range(len(positions)):
        for i in range(points.shape[1]):
            if facing[row, i]:
                columns[ray] = i
                for axis in range(3):
                    rays[ray, axis] = positions[row, axis]
                    rays[ray, 3 + axis] = points[axis, i] + lift * normals[axis, i] - positions[row, axis]
                ray += 1


@kernel
def _drop_blocked(blocked: Array, columns: Array, counts: Array) -> int:
    ray = kept = 0
    for row in range(len(counts)):
        before = kept
        for _ in range(counts[row]):
            columns[kept] = columns[ray]
            kept += not blocked[ray]
            ray += 1
        counts[row] = kept - before
    return kept

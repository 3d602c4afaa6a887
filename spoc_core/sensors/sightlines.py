"""Which samples are in range of each position, face it, and are in its line of sight."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, Control
from spoc_core.errors import TooLargeError
from spoc_core.native import kernel, parallel_ranges
from spoc_core.scene.scene import Scene
from spoc_core.scene.target import Samples

MOST_PAIRS, MOST_ENTRIES = 10_000_000_000, 200_000_000
_PAIRS_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class Limits:
    range_m: float
    least_cosine: float
    occlusion: bool


def check_pairs(candidates: int, samples: int) -> None:
    if candidates * samples > MOST_PAIRS:
        raise TooLargeError(
            f"{candidates:,} candidates by {samples:,} samples is over the limit of {MOST_PAIRS:,} pairs. "
            "Lower `samples` or `candidates`."
        )


def sightlines(
    scene: Scene, positions: Array, samples: Samples, limits: Limits, control: Control = UNWATCHED
) -> sparse.csr_array:
    if (pairs := len(positions) * len(samples)) > MOST_ENTRIES:
        some = (
            positions[:: max(1, len(positions) // 200)],
            samples.take(np.arange(0, len(samples), 1 + len(samples) // 4000)),
        )
        pilot = sightlines(scene, *some, limits)
        if (entries := pairs * pilot.nnz / np.prod(pilot.shape)) > MOST_ENTRIES:
            raise TooLargeError(
                f"The table would hold about {entries:,.0f} entries, and the limit is {MOST_ENTRIES:,}. "
                "Lower `samples` or `candidates`, or set `max_range`."
            )
    points = np.ascontiguousarray(samples.points.T)
    normals = np.ascontiguousarray(samples.normals.T)
    columns, counts = [np.empty(0, np.int32)], [np.zeros(1, np.int64)]
    step = max(1, _PAIRS_PER_BATCH // len(samples))
    for first in range(0, len(positions), step):
        control.checkpoint("table", first / len(positions))
        seen, count = _batch(
            scene, np.ascontiguousarray(positions[first : first + step]), points, normals, limits
        )
        columns.append(seen)
        counts.append(count)
    control.checkpoint("table", 1.0)
    indices, starts = np.concatenate(columns), np.cumsum(np.concatenate(counts)).astype(np.int32)
    return sparse.csr_array((np.ones(len(indices), bool), indices, starts), (len(positions), len(samples)))


def _batch(
    scene: Scene, positions: Array, points: Array, normals: Array, limits: Limits
) -> tuple[Array, Array]:
    facing = np.empty((len(positions), points.shape[1]), bool)
    counts = np.empty(len(positions), np.int64)

    def cull(a: int, b: int) -> None:
        _cull(positions[a:b], points, normals, limits.range_m, limits.least_cosine, facing[a:b], counts[a:b])

    parallel_ranges(cull, len(positions))
    starts = np.concatenate([[0], np.cumsum(counts)])
    columns, rays = np.empty(starts[-1], np.int32), np.empty((starts[-1], 6), np.float32)

    def aim(a: int, b: int) -> None:
        rows = slice(starts[a], starts[b])
        _aim(positions[a:b], points, normals, scene.surface.lift, facing[a:b], columns[rows], rays[rows])

    parallel_ranges(aim, len(positions))
    if limits.occlusion:
        columns = columns[: _drop_blocked(scene.occluder.blocked_rays(rays), columns, counts)].copy()
    return columns, counts


@kernel
def _cull(
    positions: Array,
    points: Array,
    normals: Array,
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
            facing[row, i] = (distance <= range_m) & (ahead > least_cosine * distance)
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

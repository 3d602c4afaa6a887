"""Clouds of voxel centres whose walls are several layers thick, as octomap_server publishes them."""

import itertools

import numpy as np

from spoc_core.arrays import Array

_FINEST_M, _MOST_VOXELS = 0.019, 6_000_000
_BITS = 20
_STEPS = np.array([1 << 2 * _BITS, 1 << _BITS, 1])
# Corners go this far towards the centres. All the way, a thin pole would lose its shadow.
_INSET = 0.85


def thick_voxel_mesh(points: Array) -> tuple[Array, Array, float] | None:
    """A mesh through the outermost centres, and the voxel size. None for any other cloud."""
    if len(points) > _MOST_VOXELS or (size := _spacing(points)) is None:
        return None
    anchor = np.quantile(points, 0.5, axis=0, method="lower")
    low = anchor - size * np.rint((anchor - points.min(axis=0)) / size)
    keys = np.unique((np.rint((points - low) / size).astype(np.int64) + 2) @ _STEPS)
    open_sides = np.array([[~_holds(keys, keys + sign * step) for sign in (-1, 1)] for step in _STEPS])
    # In a single sheet each voxel is open on both sides along some axis.
    if np.mean(~open_sides.all(axis=1).any(axis=0)) < 0.3:
        return None
    quads = []
    for axis, side in itertools.product(range(3), range(2)):
        across, along = np.delete(_STEPS, axis)
        first = keys[open_sides[axis, side]] + side * _STEPS[axis]
        quads.append(first[:, None] + np.array([0, across, across + along, along]))
    corners, faces = np.unique(np.concatenate(quads), return_inverse=True)
    outermost = keys[open_sides.any(axis=(0, 1))]
    pull, count = np.zeros((len(corners), 3)), np.zeros(len(corners))
    for offset in map(np.array, itertools.product((0, 1), repeat=3)):
        touches = _holds(outermost, corners - offset @ _STEPS)
        pull[touches] += 0.5 - offset
        count += touches
    cells = corners[:, None] // _STEPS % (1 << _BITS) - 2.5 + _INSET * pull / count[:, None]
    return low + size * cells, faces.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), size


def _spacing(points: Array) -> float | None:
    some = points[:: 1 + len(points) // 50_000]
    gaps = np.concatenate([np.diff(np.sort(some[:, axis])) for axis in range(3)])
    if not len(gaps := gaps[gaps > 1e-3]) or (size := float(np.median(gaps))) < _FINEST_M:
        return None
    # Many gaps give the size to more digits than one does.
    size = (
        float(gaps[np.abs(gaps / size - 1) < 0.1].mean()) if (np.abs(gaps / size - 1) < 0.1).any() else size
    )
    cells = (some - np.quantile(some, 0.5, axis=0, method="lower")) / size
    on_lattice = np.mean(np.abs(cells - np.rint(cells)).max(axis=1) < 0.1) > 0.98
    return size if on_lattice and np.ptp(points) / size < (1 << _BITS) - 5 else None


def _holds(keys: Array, wanted: Array) -> Array:
    return keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] == wanted

"""The coverage table: a row for each position and a column for each sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.native import kernel, parallel_ranges
from spoc_core.scene.target import Samples


@dataclass(frozen=True)
class CoverageTable:
    positions: Array
    samples: Samples
    seen: sparse.csr_array

    @cached_property
    def distances(self) -> sparse.csr_array:
        """Metres, where seen."""
        return self._measured(exposure=False)

    @cached_property
    def exposures(self) -> sparse.csr_array:
        """max(0, cos) / r², where seen."""
        return self._measured(exposure=True)

    @cached_property
    def seen_by_any(self) -> Array:
        seen = np.zeros(len(self.samples), bool)
        seen[self.seen.indices] = True
        return seen

    def take(self, rows: Array, columns: Array | None = None) -> "CoverageTable":
        """`columns` must be in rising order."""
        if columns is None:
            return CoverageTable(self.positions[rows], self.samples, self.seen[rows])
        return CoverageTable(self.positions[rows], self.samples.take(columns), self.seen[rows][:, columns])

    def _measured(self, exposure: bool) -> sparse.csr_array:
        seen, points, normals = self.seen, self.samples.points, self.samples.normals
        positions, values = np.ascontiguousarray(self.positions), np.empty(seen.nnz)

        def measure(a: int, b: int) -> None:
            _measure(positions[a:b], points, normals, seen.indptr[a : b + 1], seen.indices, exposure, values)

        parallel_ranges(measure, len(positions))
        return sparse.csr_array((values, seen.indices, seen.indptr), seen.shape)


@kernel
def _measure(
    positions: Array,
    points: Array,
    normals: Array,
    starts: Array,
    columns: Array,
    exposure: bool,
    values: Array,
) -> None:
    for row in range(len(positions)):
        x, y, z = positions[row]
        for entry in range(starts[row], starts[row + 1]):
            i = columns[entry]
            dx, dy, dz = x - points[i, 0], y - points[i, 1], z - points[i, 2]
            distance = max(np.sqrt(dx * dx + dy * dy + dz * dz), 1e-9)
            ahead = max(0.0, dx * normals[i, 0] + dy * normals[i, 1] + dz * normals[i, 2])
            values[entry] = ahead / distance**3 if exposure else distance

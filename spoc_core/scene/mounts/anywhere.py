"""Stands in for a mount when the user lists every place."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.scene.mounts.base import Mount


class Anywhere(Mount):
    dimensions = 3

    def project(self, points: Array) -> tuple[Array, Array]:
        return points.copy(), np.ones(len(points), bool)

    def why_empty(self) -> str:
        return "`candidate_poses` has no place that is free. Give others."

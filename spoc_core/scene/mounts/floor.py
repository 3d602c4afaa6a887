"""At `height` on a mobile base, wherever the base fits."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.scene.footprint import measure_footprint
from spoc_core.scene.mounts.base import Mount, at_height
from spoc_core.scene.scene import Scene
from spoc_core.settings import Settings

DEFAULT_HEIGHT_M = 1.0


class Floor(Mount):
    def __init__(self, scene: Scene, settings: Settings) -> None:
        super().__init__(scene, settings)
        self._height = settings.height or DEFAULT_HEIGHT_M
        self._robot_height = max(settings.robot_height or 0, self._height)
        self.footprints = [measure_footprint(scene, storey, self._robot_height) for storey in scene.storeys]

    def project(self, points: Array) -> tuple[Array, Array]:
        clearances = np.stack([each.grid.lookup(each.clearance, points) for each in self.footprints])
        fits = clearances[self.scene.storey_of(points), np.arange(len(points))] >= self.settings.robot_radius
        return at_height(points, self.scene.storey_value("floor", points) + self._height), fits

    def goals(self, places: Array) -> Array:
        return at_height(places, places[:, 2] - self._height)

    def why_empty(self) -> str:
        return (
            f"A base of radius {self.settings.robot_radius:g} m and height {self._robot_height:g} m fits "
            "nowhere on the floor. Lower `robot_radius`, `robot_height` or `height`, or check `units`."
        )

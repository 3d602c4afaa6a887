"""What every sensor offers."""

from abc import ABC, abstractmethod

import numpy as np

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, Control
from spoc_core.scene.mounts import Mount
from spoc_core.scene.scene import Scene
from spoc_core.scene.target import Samples
from spoc_core.sensors.poses import UNTURNED, Poses
from spoc_core.sensors.table import CoverageTable
from spoc_core.settings import Settings


class Sensor(ABC):
    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.scene, self.settings = scene, settings

    @abstractmethod
    def table(self, poses: Poses, samples: Samples, control: Control = UNWATCHED) -> CoverageTable:
        """Which samples this sensor serves from each pose."""

    def offers(self, mount: Mount, poses: Poses, samples: Samples, control: Control) -> CoverageTable:
        """The table of candidates. A pose whose orientation is open may become several rows."""
        return self.table(poses, samples, control)

    def of_model(self, number: int) -> "Sensor":
        return self

    def orientation_on(self, mount: Mount) -> Array:
        """NaN where it is open."""
        return np.array(UNTURNED)

    def fits(self, poses: Poses, mount: Mount | None = None) -> Array:
        """Whether the sensor's body is clear of the map, given that its centre is."""
        return np.ones(len(poses), bool)

    def stands(self, poses: Poses) -> tuple[Array, Array]:
        """For a mobile base: the point over its centre at the sensor's height, and its yaw in degrees."""
        return poses.positions, np.zeros(len(poses))

    def turns(self, poses: Poses, slot: int, share: float) -> Poses:
        """The sensor of this slot, turned each way by this share of the candidates' step."""
        return poses.take([])

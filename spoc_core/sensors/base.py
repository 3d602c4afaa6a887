"""What every sensor offers."""

from abc import ABC, abstractmethod

import numpy as np

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, Control
from spoc_core.scene.mounts import Mount
from spoc_core.scene.scene import Scene
from spoc_core.scene.target import Samples
from spoc_core.sensors.poses import Poses
from spoc_core.sensors.table import CoverageTable
from spoc_core.settings import Settings


class Sensor(ABC):
    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.scene, self.settings = scene, settings

    @abstractmethod
    def table(self, poses: Poses, samples: Samples, control: Control = UNWATCHED) -> CoverageTable:
        """Which samples this sensor serves from each pose."""

    def poses(self, mount: Mount, places: Array) -> Poses:
        """The ways to put this sensor at these places of the mount."""
        return Poses.at(places)

    def fits(self, poses: Poses) -> Array:
        """Whether the sensor's body is clear of the map, given that its centre is."""
        return np.ones(len(poses), bool)

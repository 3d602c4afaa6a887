"""What every sensor offers."""

from abc import ABC, abstractmethod

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, Control
from spoc_core.scene.scene import Scene
from spoc_core.scene.target import Samples
from spoc_core.sensors.table import CoverageTable
from spoc_core.settings import Settings


class Sensor(ABC):
    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.scene, self.settings = scene, settings

    @abstractmethod
    def table(self, positions: Array, samples: Samples, control: Control = UNWATCHED) -> CoverageTable:
        """Which samples this sensor serves from each position."""

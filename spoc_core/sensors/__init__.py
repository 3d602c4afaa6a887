"""What one pose delivers to one sample.

A new sensor is one file, a line in SENSORS, and its name in the settings.
"""

from spoc_core.sensors.base import Sensor
from spoc_core.sensors.omni import Omni
from spoc_core.sensors.point_lamp import PointLamp
from spoc_core.sensors.poses import Poses
from spoc_core.sensors.table import CoverageTable
from spoc_core.sensors.tube_lamp import TubeLamp

SENSORS: dict[str, type[Sensor]] = {
    "omni": Omni,
    "point_lamp": PointLamp,
    "tube_lamp": TubeLamp,
}

__all__ = ["SENSORS", "CoverageTable", "Poses", "Sensor"]

"""What one pose delivers to one sample.

A new sensor is one file, a line in SENSORS, and its name in the settings.
"""

from spoc_core.sensors.base import Sensor
from spoc_core.sensors.omni import Omni
from spoc_core.sensors.table import CoverageTable

SENSORS: dict[str, type[Sensor]] = {
    "omni": Omni,
}

__all__ = ["SENSORS", "CoverageTable", "Sensor"]

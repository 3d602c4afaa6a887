"""What one pose delivers to one sample.

A new sensor is one file, a line in SENSORS, and its name in the settings.
"""

from spoc_core.scene.scene import Scene
from spoc_core.sensors.base import Sensor
from spoc_core.sensors.camera import Camera
from spoc_core.sensors.catalogue import Catalogue
from spoc_core.sensors.omni import Omni
from spoc_core.sensors.point_lamp import PointLamp
from spoc_core.sensors.poses import Poses
from spoc_core.sensors.table import CoverageTable
from spoc_core.sensors.tube_lamp import TubeLamp
from spoc_core.settings import Settings

SENSORS: dict[str, type[Sensor]] = {
    "camera": Camera,
    "omni": Omni,
    "point_lamp": PointLamp,
    "tube_lamp": TubeLamp,
}

__all__ = ["SENSORS", "CoverageTable", "Poses", "Sensor", "make_sensor"]


def make_sensor(scene: Scene, settings: Settings) -> Sensor:
    models = {number: settings.of_model(number) for number in settings.models_in_use}
    sensors = {number: SENSORS[each.sensor](scene, each) for number, each in models.items()}
    return Catalogue(sensors) if settings.sensor_models else sensors[0]

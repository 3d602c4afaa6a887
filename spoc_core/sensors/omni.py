"""The paper's sensor: it sees in every direction."""

import math

from spoc_core.control import UNWATCHED, Control
from spoc_core.scene.target import Samples
from spoc_core.sensors.base import Sensor
from spoc_core.sensors.poses import Poses
from spoc_core.sensors.sightlines import Limits, sightlines
from spoc_core.sensors.table import CoverageTable


class Omni(Sensor):
    def table(self, poses: Poses, samples: Samples, control: Control = UNWATCHED) -> CoverageTable:
        settings = self.settings
        # With no occlusion a surface does not hide its own front from behind either.
        any_side = not settings.occlusion and settings.max_incidence == 90
        limits = Limits(
            range_m=settings.max_range or math.inf,
            least_cosine=-2.0 if any_side else math.cos(math.radians(settings.max_incidence)),
            occlusion=settings.occlusion,
        )
        return CoverageTable(poses, samples, sightlines(self.scene, poses, samples, limits, control))

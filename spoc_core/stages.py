"""The stages up to the table, each reused for as long as the settings that it reads stay the same."""

from spoc_core.arrays import Array
from spoc_core.cache import Cache
from spoc_core.control import Control
from spoc_core.maps import Map
from spoc_core.scene.candidates import spread_candidates
from spoc_core.scene.mounts import MOUNTS, Mount
from spoc_core.scene.scene import Scene, build_scene
from spoc_core.scene.target import Samples, Target
from spoc_core.sensors import SENSORS, CoverageTable, Sensor
from spoc_core.settings import Settings

# Independent draws of samples.
PLANNING, CHECKING, REFINING = 0, 1, 2
_FEWEST_FRESH = 20_000


class Stages:
    def __init__(self, source: Map) -> None:
        self._map = source
        self._scenes: Cache[Scene] = Cache(1)
        self._targets: Cache[Target] = Cache(1)
        self._samples: Cache[Samples] = Cache(6)
        self._mounts: Cache[tuple[Mount, Array]] = Cache(2)
        self._tables: Cache[CoverageTable] = Cache(2)

    def scene(self, settings: Settings, control: Control) -> Scene:
        return self._scenes.get(
            settings.stage_key("scene"), lambda: build_scene(self._map, settings, control)
        )

    def samples(self, settings: Settings, control: Control, draw: int = PLANNING) -> Samples:
        def build() -> Samples:
            key = settings.stage_key("scene"), settings.surfaces
            target = self._targets.get(key, lambda: Target(self.scene(settings, control), settings.surfaces))
            count = settings.samples if draw == PLANNING else max(settings.samples, _FEWEST_FRESH)
            return target.sample(count, settings.seed, draw, control)

        return self._samples.get((settings.stage_key("scene", "samples"), draw), build)

    def candidates(self, settings: Settings, control: Control) -> tuple[Mount, Array]:
        def build() -> tuple[Mount, Array]:
            mount = MOUNTS[settings.mount](self.scene(settings, control), settings)
            return mount, spread_candidates(mount, settings.candidates)

        return self._mounts.get(settings.stage_key("scene", "candidates"), build)

    def sensor(self, settings: Settings, control: Control) -> Sensor:
        return SENSORS[settings.sensor](self.scene(settings, control), settings)

    def table(self, settings: Settings, control: Control) -> CoverageTable:
        def build() -> CoverageTable:
            _, positions = self.candidates(settings, control)
            return self.sensor(settings, control).table(positions, self.samples(settings, control), control)

        return self._tables.get(settings.stage_key("scene", "samples", "candidates", "table"), build)

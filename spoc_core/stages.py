"""The stages up to the table, each reused for as long as the settings that it reads stay the same."""

from collections.abc import Hashable

from spoc_core.cache import Cache
from spoc_core.control import Control
from spoc_core.errors import NoCandidatesError
from spoc_core.maps import Map
from spoc_core.maps.keepout import KeepOut, load_keepout
from spoc_core.scene.candidates import spread_candidates
from spoc_core.scene.mounts import MOUNTS, Floor, Mount
from spoc_core.scene.scene import Scene, build_scene
from spoc_core.scene.target import Samples, Target
from spoc_core.sensors import SENSORS, CoverageTable, Poses, Sensor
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
        self._mounts: Cache[Mount] = Cache(2)
        self._candidates: Cache[Poses] = Cache(2)
        self._tables: Cache[CoverageTable] = Cache(2)
        self._keepouts: list[KeepOut] = []

    def use_keepouts(self, settings: Settings, given: KeepOut | None) -> None:
        """The file is read for every plan, since it may have changed."""
        self._keepouts = []
        if settings.mount == "floor":
            self._keepouts += [load_keepout(settings.keepout)] if settings.keepout else []
            self._keepouts += [given] if given else []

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

    def mount(self, settings: Settings, control: Control) -> Mount:
        def build() -> Mount:
            kind, scene = MOUNTS[settings.mount], self.scene(settings, control)
            return Floor(scene, settings, self._keepouts) if kind is Floor else kind(scene, settings)

        return self._mounts.get(self._key(settings), build)

    def candidates(self, settings: Settings, control: Control) -> Poses:
        def build() -> Poses:
            mount, sensor = self.mount(settings, control), self.sensor(settings, control)
            poses = sensor.poses(mount, spread_candidates(mount, settings.candidates))
            if not (fitting := sensor.fits(poses)).any():
                raise NoCandidatesError(
                    f"The {settings.sensor} fits at no place of mount {settings.mount}. Check `lamp_length` "
                    "and `height`."
                )
            return poses.take(fitting)

        return self._candidates.get(self._key(settings), build)

    def sensor(self, settings: Settings, control: Control) -> Sensor:
        return SENSORS[settings.sensor](self.scene(settings, control), settings)

    def table(self, settings: Settings, control: Control) -> CoverageTable:
        def build() -> CoverageTable:
            poses = self.candidates(settings, control)
            return self.sensor(settings, control).table(poses, self.samples(settings, control), control)

        return self._tables.get(self._key(settings, "samples", "table"), build)

    def _key(self, settings: Settings, *later_stages: str) -> Hashable:
        masks = tuple(each.fingerprint for each in self._keepouts)
        return settings.stage_key("scene", "candidates", *later_stages), masks

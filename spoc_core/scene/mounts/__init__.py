"""Where sensors may go. A new mount is one file, a line in MOUNTS, and its name in the settings."""

from spoc_core.scene.mounts.anywhere import Anywhere
from spoc_core.scene.mounts.base import Mount
from spoc_core.scene.mounts.ceiling import Ceiling
from spoc_core.scene.mounts.floor import Floor
from spoc_core.scene.mounts.plane import Plane
from spoc_core.scene.mounts.volume import Volume
from spoc_core.scene.mounts.wall import Wall

MOUNTS: dict[str, type[Mount]] = {
    "ceiling": Ceiling,
    "floor": Floor,
    "plane": Plane,
    "volume": Volume,
    "wall": Wall,
}

__all__ = ["MOUNTS", "Anywhere", "Floor", "Mount"]

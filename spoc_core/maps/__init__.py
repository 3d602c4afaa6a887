"""Files and arrays in; a mesh or a cloud in metres, z up, out."""

from spoc_core.maps.load import load_map
from spoc_core.maps.model import Map

__all__ = ["Map", "load_map"]

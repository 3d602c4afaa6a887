"""A Nav2 map: YAML that names an image."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from spoc_core.arrays import Array
from spoc_core.errors import MapError, TooLargeError
from spoc_core.maps.floor_plan import raise_walls
from spoc_core.maps.limits import check_count
from spoc_core.maps.model import Map
from spoc_core.text import read_text

# Map savers write this grey for unknown cells, although a free_thresh of 0.25 loads it as free.
_UNKNOWN_GREY = 205


def read(path: Path) -> Map:
    fields, shades, opaque = _read_grid(path)
    x, y, yaw = map(float, fields["origin"])
    free_below, mode = float(fields.get("free_thresh", 0.25)), fields["mode"]
    if mode == "raw":
        free = shades < 100 * free_below
    else:
        free = (1 - shades / 255 < free_below) & ((shades.round() != _UNKNOWN_GREY) | (mode == "scale"))
    return raise_walls((free & opaque)[::-1], float(fields["resolution"]), np.array([x, y, 0.0]), yaw)


def read_forbidden(path: Path) -> tuple[Array, float, Array]:
    """The cells that Nav2 loads as 100, their size, and the grid's corner."""
    fields, shades, opaque = _read_grid(path)
    if fields["mode"] == "raw":
        forbidden = shades.round() == 100
    else:
        forbidden = 1 - shades / 255 >= float(fields.get("occupied_thresh", 0.65))
    x, y, _ = map(float, fields["origin"])
    return (forbidden & opaque)[::-1], float(fields["resolution"]), np.array([x, y])


def _read_grid(path: Path) -> tuple[dict[str, Any], Array, Array]:
    """The fields, the image's shades after `negate`, and which pixels are opaque."""
    fields = yaml.safe_load(read_text(path, MapError))
    for name in ("image", "resolution", "origin"):
        if not isinstance(fields, dict) or name not in fields:
            raise MapError(f"The file has no `{name}`, so it is no Nav2 map. Give settings with `--config`.")
    mode, negate = str(fields.get("mode", "trinary")).lower(), str(fields.get("negate", 0)).lower()
    if mode not in ("trinary", "scale", "raw") or negate not in ("0", "1", "false", "true"):
        raise MapError("`mode` must be trinary, scale or raw, and `negate` 0 or 1. Correct the file.")
    grey, opaque = _read_image(path.parent / str(fields["image"]))
    return fields | {"mode": mode}, 255 - grey if negate in ("1", "true") and mode != "raw" else grey, opaque


def _read_image(path: Path) -> tuple[Array, Array]:
    """Shades from 0 to 255, and which pixels are opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path) as image:
                check_count(image.width * image.height, "cells")
                if image.mode.startswith("I"):
                    return np.asarray(image, np.float32) / 257, np.array(True)
                pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError as error:
        raise TooLargeError(f"The image {path} claims too many cells. Lower its resolution.") from error
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is damaged"
        raise MapError(
            f"Cannot read the image {path}: {reason}. Check `image`, or save the map again."
        ) from error
    return pixels[:, :, :3].mean(axis=2, dtype=np.float32), pixels[:, :, 3] == 255

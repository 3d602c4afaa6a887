"""One colour for each sensor, and one that no sensor has for missed surface."""

import numpy as np

from spoc_core.arrays import Array

MISSED = np.array([215, 25, 28], np.uint8)
# No reds, oranges or browns, so that missed surface stands out for colour-blind readers too.
_SENSORS = np.array(
    [
        [68, 140, 220],
        [240, 222, 90],
        [70, 195, 160],
        [180, 160, 235],
        [150, 220, 245],
        [190, 225, 150],
        [90, 90, 190],
        [205, 205, 205],
    ],
    np.uint8,
)


def sensor_colours(sensors: Array) -> Array:
    """Red, green and blue bytes for these sensor numbers, which count from 0. -1 is missed."""
    return np.where(sensors[:, None] < 0, MISSED, _SENSORS[sensors % len(_SENSORS)])

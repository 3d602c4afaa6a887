"""The paper's second local improvement: centre each sensor on the samples that it answers for."""

import numpy as np

from spoc_core.arrays import Array
from spoc_core.refine.arrangement import Arrangement
from spoc_core.refine.enclosing import smallest_ball, smallest_lobe

# The centre may be hidden or off the mount where part of the way there is not.
_WAY = np.array([[1.0], [0.5], [0.25]])
_LEAST_MOVE_M = 1e-3


def centre_in_ball(arrangement: Arrangement, slot: int) -> bool:
    place, points = arrangement.positions[slot], arrangement.samples.points[arrangement.nearest == slot]
    if not len(points):
        return False
    centre, _ = smallest_ball(points, place, arrangement.mount.directions(place))
    return _head_for(arrangement, slot, centre, even_for_no_gain=True)


def centre_in_lobe(arrangement: Arrangement, slot: int) -> bool:
    place, threshold = arrangement.positions[slot], arrangement.objective.threshold
    lacking = threshold - (arrangement.summed - arrangement.supplied_by(slot))
    mine = np.flatnonzero((arrangement.summed > threshold) & (lacking > 0))
    if not len(mine):
        return False
    samples, directions = arrangement.samples.take(mine), arrangement.mount.directions(place)
    centre, _ = smallest_lobe(samples.points, samples.normals, lacking[mine], place, directions)
    return _head_for(arrangement, slot, centre, even_for_no_gain=False)


def _head_for(arrangement: Arrangement, slot: int, centre: Array, even_for_no_gain: bool) -> bool:
    place = arrangement.positions[slot]
    if np.linalg.norm(centre - place) < _LEAST_MOVE_M:
        return False
    return arrangement.offer(slot, place + _WAY * (centre - place), even_for_no_gain)

"""The paper's first local improvement: one sensor at a time, on a finer grid."""

import itertools

import numpy as np

from spoc_core.refine.arrangement import Arrangement


def try_neighbours(arrangement: Arrangement, step: float, slot: int) -> bool:
    place = arrangement.positions[slot]
    directions = arrangement.mount.directions(place)
    offsets = np.array(list(itertools.product((0, -1, 1), repeat=len(directions))))[1:]
    if len(directions) == 3:
        # The faces and corners of the cube do nearly as well as all 26 neighbours.
        offsets = offsets[np.abs(offsets).sum(axis=1) != 2]
    return arrangement.offer(slot, place + step * offsets @ directions)

"""The bound: let a part of a dose count for that part of a sample, and allow any number of stops.

Give each sample a price of at most its weight, and let a row be worth its rates times the prices. In t
seconds no schedule doses more than the unpriced weight plus t times the highest worth. Any prices will do.
"""

import math

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.dwell.smoothing import Smoothed, ramp_curve
from spoc_core.solvers.tables import Table

_SHARPNESSES, _STEPS = (2, 4), 30
# The worths are sums in float32.
_ROUNDING = 1 + 1e-4


def relax(
    block: Array | Table, weights: Array, seconds: float, need: float | None, budget: Budget
) -> tuple[float, Array]:
    """The most weight in `seconds`, or the least time for `need`; and the relaxed shares of the time."""
    smoothed, total = Smoothed(ramp_curve, weights, seconds, need), float(weights.sum())
    bound = total if need is None else 0.0

    def tighten(worths: Array) -> None:
        nonlocal bound
        priced, highest = smoothed.slopes.sum(), _ROUNDING * worths.max()
        if need is None and (highest > 0 or priced == 0):
            bound = min(bound, total - priced + seconds * highest)
        elif need is not None and 0 < highest < math.inf:
            bound = max(bound, (priced - (total - need)) / highest)

    shares = np.ones(block.shape[0])
    for sharpness in _SHARPNESSES:
        shares = smoothed.tuned(block, shares + 1e-3 * shares.mean(), sharpness, _STEPS, budget, tighten)
    return float(bound), shares

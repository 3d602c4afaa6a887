"""Steps of the volume algorithm, a subgradient method that follows an average of past slopes."""

from spoc_core.arrays import Array
from spoc_core.native import kernel, reordering_kernel

FIRST_PACE, LEAST_PACE, PATIENCE = 0.1, 1e-3, 3
# The newest slope's share in the average.
LEAST_BLEND = 0.1
# Aiming this share of the total below the goal keeps the steps from dying out just above it.
AIM_BELOW = 5e-3


@kernel
def next_pace(pace: float, failures: int, patience: int) -> float:
    """`failures` counts the steps since the bound last fell. Every `patience` of them cut the pace."""
    if failures == 0:
        return min(1.05 * pace, 0.5)
    return 0.66 * pace if failures % patience == 0 else pace


@reordering_kernel
def blend_slope(slope: Array, seen: Array, blend: float, shares: Array, weights: Array) -> float:
    """Average in the newest subgradient. Returns the squared length of the part that can be followed."""
    steepness = 0.0
    for i in range(len(slope)):
        slope[i] += blend * (seen[i] - 1 - slope[i])
        stuck = ((shares[i] <= 0) & (slope[i] > 0)) | ((shares[i] >= 1) & (slope[i] < 0))
        steepness += 0.0 if stuck else weights[i] * slope[i] * slope[i]
    return steepness


@reordering_kernel
def move_prices(
    shares: Array, slope: Array, length: float, weights: Array, trial: Array, prices: Array
) -> float:
    priced = 0.0
    for i in range(len(slope)):
        trial[i] = min(1.0, max(0.0, shares[i] - length * slope[i]))
        prices[i] = trial[i] * weights[i]
        priced += prices[i]
    return priced

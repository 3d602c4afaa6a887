"""Step control of the volume algorithm, a subgradient method that follows an average of past slopes."""

from spoc_core.native import kernel

FIRST_PACE, LEAST_PACE = 0.1, 1e-3
# The newest slope's share in the average.
LEAST_BLEND = 0.1
# Aiming this share of the total below the goal keeps the steps from dying out just above it.
AIM_BELOW = 5e-3


@kernel
def next_pace(pace: float, failures: int) -> float:
    """`failures` counts the steps since the bound last fell."""
    if failures == 0:
        return min(1.05 * pace, 0.5)
    return 0.66 * pace if failures % 3 == 0 else pace

"""Shares a lamp's time among given rows, by following the slope of a smoothed count of dosed samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize

from spoc_core.arrays import Array
from spoc_core.native import reordering_kernel
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.tables import Table

# Takes doses, a factor on them, weights and a sharpness. Fills in the slopes, and returns the weight missed.
Curve = Callable[[Array, float, Array, int, Array], float]
_MOST_DENSE = 3e7
# With this much even an unlit sample has a time, so that it pulls the lamp towards itself.
_GLIMMER = 1e-14


@reordering_kernel
def step_curve(doses: Array, factor: float, weights: Array, sharpness: int, slopes: Array) -> float:
    """A sample counts d^p / (1 + d^p), with p = 2^sharpness."""
    power, missed = 2.0**sharpness, 0.0
    for i in range(len(doses)):
        slopes[i] = factor * doses[i]
    for _ in range(sharpness):
        for i in range(len(doses)):
            slopes[i] = min(max(slopes[i], 1e-20), 1e20) ** 2
    for i in range(len(doses)):
        short = 1 / (1 + slopes[i])
        missed += weights[i] * short
        slopes[i] = weights[i] * power * slopes[i] * short * short / (factor * doses[i])
    return missed


@reordering_kernel
def ramp_curve(doses: Array, factor: float, weights: Array, sharpness: int, slopes: Array) -> float:
    """A sample counts min(d, 1), with the corner rounded over 2^-sharpness to each side."""
    corner, missed = 0.5**sharpness, 0.0
    for i in range(len(doses)):
        dose = factor * doses[i]
        slope = min(max((1 + corner - dose) / (2 * corner), 0.0), 1.0)
        missed += weights[i] * (1 - dose if slope == 1 else corner * slope * slope)
        slopes[i] = weights[i] * slope
    return missed


@dataclass
class Smoothed:
    """With `need`, the time is whatever doses that weight, and `seconds` follows it. Else it is `seconds`."""

    curve: Curve
    weights: Array
    seconds: float
    need: float | None

    def __post_init__(self) -> None:
        self.slopes = np.zeros(len(self.weights))

    def loss(self, doses: Array, sharpness: int) -> tuple[float, float]:
        """Of the doses for one second. The loss, and the factor that turns `slopes` into its gradient."""
        doses = doses.astype(np.float64) + _GLIMMER
        total = self.weights.sum()

        def missed(seconds: float) -> float:
            return self.curve(doses, seconds, self.weights, sharpness, self.slopes)

        if self.need is None:
            dosed = total - missed(self.seconds) + 1e-9 * total
            return -math.log(dosed), -self.seconds / dosed
        spare = total - self.need + 0.05 * min(self.need, total / len(doses))
        low = high = math.log(self.seconds)
        step = 0.01
        while missed(math.exp(low)) < spare and step < 100:
            low, high, step = low - step, low, 4 * step
        while missed(math.exp(high)) > spare and step < 1e4:
            low, high, step = high, min(high + step, 100), 4 * step
        if low < high:
            high = brentq(lambda log: missed(math.exp(log)) - spare, low, high, xtol=1e-7)
        self.seconds = math.exp(high)
        missed(self.seconds)
        return high, -1 / max(float(self.slopes @ doses), 1e-300)

    def tuned(
        self,
        block: Array | Table,
        shares: Array,
        sharpness: int,
        steps: int,
        budget: Budget,
        watch: Callable[[Array], None] | None = None,
    ) -> Array:
        """Better shares of the time for the rows of `block`. `watch` gets each row's sum of slopes."""

        def loss(roots: Array) -> tuple[float, Array]:
            # Shares are squares, which keeps them positive and still lets them vanish.
            size = roots @ roots
            shares = roots * roots / size
            value, factor = self.loss(shares.astype(block.dtype) @ block, sharpness)
            peak = max(self.slopes.max(), 1e-300)
            # Tiny slopes would become denormal in float32, which is a hundred times slower.
            worths = peak * (
                block @ np.where(self.slopes > 1e-12 * peak, self.slopes / peak, 0).astype(block.dtype)
            ).astype(np.float64)
            if watch is not None:
                watch(worths)
            return value, 2 * factor * (worths - worths @ shares) * roots / size

        def stop_if_spent(intermediate_result: object) -> None:
            if budget.spent:
                raise StopIteration

        if budget.spent:
            return shares / shares.sum()
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-7, "gtol": 1e-9}
        # The first step has length 1, which should be small beside the start.
        start = 8 * np.sqrt(shares / shares.sum())
        roots = minimize(loss, start, jac=True, method="L-BFGS-B", options=options, callback=stop_if_spent).x
        return np.maximum(roots * roots / (roots @ roots), 1e-20)


def as_block(rows: Table) -> Array | Table:
    """Dense where that is quicker to multiply."""
    size = rows.shape[0] * rows.shape[1]
    return rows.toarray() if size <= min(_MOST_DENSE, 8 * rows.nnz + 10_000) else rows

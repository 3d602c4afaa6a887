"""Shares a lamp's time among given rows, by following the slope of a smoothed count of dosed samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from spoc_core.arrays import Array
from spoc_core.native import reordering_kernel
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.ruled import Quota
from spoc_core.solvers.tables import Table

# Takes doses, a factor on them, weights and a sharpness. Fills in the slopes, and returns the weight missed.
Curve = Callable[[Array, float, Array, int, Array], float]
_MOST_DENSE, _LATENESS = 3e7, 30.0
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
    """With `need`, the loss is the time for that weight and the quotas. Else it is what `seconds` dose."""

    curve: Curve
    weights: Array
    seconds: float
    need: float | None
    quotas: tuple[Quota, ...] = ()
    # Within `seconds`, quotas are to be met this share of the time early, since the smooth count is not the
    # true one.
    lead: float = 0.02

    def __post_init__(self) -> None:
        self.slopes = np.zeros(len(self.weights))
        self._demands = [
            each for each in (Quota(self.weights, self.need or 0), *self.quotas) if each.need > 0
        ]
        self._logs: dict[int, float] = {}

    def loss(self, doses: Array, sharpness: int) -> tuple[float, Array]:
        """Of the doses for one second: the loss and its gradient."""
        doses, logs, gradients = doses.astype(np.float64) + _GLIMMER, [], []
        for number in range(len(self._demands)):
            logs.append(self._log_time(number, doses, sharpness))
            gradients.append(self.slopes / -max(float(self.slopes @ doses), 1e-300))
        if self.need is not None:
            # A smooth maximum of the times.
            shares = np.exp(2.0**sharpness * (np.array(logs) - max(logs)))
            self.seconds = math.exp(max(logs))
            return max(logs) + math.log(shares.sum()) / 2.0**sharpness, shares / shares.sum() @ np.array(
                gradients
            )
        total = self.weights.sum()
        dosed = total * (1 + 1e-9) - self.curve(doses, self.seconds, self.weights, sharpness, self.slopes)
        loss, gradient = -math.log(dosed), self.slopes * (-self.seconds / dosed)
        for log, each in zip(logs, gradients, strict=True):
            late = max(log - math.log(self.seconds) + self.lead, 0)
            loss, gradient = loss + _LATENESS * late**2, gradient + 2 * _LATENESS * late * each
        return loss, gradient

    def _log_time(self, number: int, doses: Array, sharpness: int) -> float:
        """When the smooth count meets this demand. Leaves its slopes there."""
        weights, need = self._demands[number].weights, self._demands[number].need

        def excess(log: float) -> float:
            return self.curve(doses, math.exp(log), weights, sharpness, self.slopes) - spare

        spare = weights.sum() - need + 0.05 * min(need, weights.min(where=weights > 0, initial=need))
        low = high = self._logs.get(number, math.log(self.seconds))
        step = 0.01
        while excess(low) < 0 and step < 100:
            low, high, step = max(low - step, -100), low, 4 * step
        while excess(high) > 0 and step < 1e4:
            low, high, step = high, min(high + step, 100), 4 * step
        if low < high and excess(low) > 0 > excess(high):
            high = scipy.optimize.brentq(excess, low, high, xtol=1e-7)
        excess(high)
        self._logs[number] = high
        return high

    def tuned(
        self,
        block: Array | Table,
        shares: Array,
        sharpness: int,
        steps: int,
        budget: Budget,
        watch: Callable[[Array], None] | None = None,
    ) -> Array:
        """Better shares for the rows of `block`. With no quotas, `watch` gets each row's sum of slopes."""

        def loss(roots: Array) -> tuple[float, Array]:
            # Shares are squares, which keeps them positive and still lets them vanish.
            size = roots @ roots
            shares = roots * roots / size
            value, gradient = self.loss(shares.astype(block.dtype) @ block, sharpness)
            peak = max(-gradient.min(), 1e-300)
            # Tiny slopes would become denormal in float32, which is a hundred times slower.
            scaled = np.where(gradient < -1e-12 * peak, gradient / peak, 0).astype(block.dtype)
            by_row = peak * (block @ scaled).astype(np.float64)
            if watch is not None:
                watch(by_row * (-self.slopes.max() / peak))
            return value, 2 * (by_row - by_row @ shares) * roots / size

        def stop_if_spent(intermediate_result: object) -> None:
            if budget.spent:
                raise StopIteration

        if budget.spent:
            return shares / shares.sum()
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-7, "gtol": 1e-9}
        # The first step has length 1, which should be small beside the start.
        start = 8 * np.sqrt(shares / shares.sum())
        roots = scipy.optimize.minimize(
            loss, start, jac=True, method="L-BFGS-B", options=options, callback=stop_if_spent
        ).x
        return np.maximum(roots * roots / (roots @ roots), 1e-20)


def as_block(rows: Table) -> Array | Table:
    """Dense where that is quicker to multiply."""
    size = rows.shape[0] * rows.shape[1]
    return rows.toarray() if size <= min(_MOST_DENSE, 8 * rows.nnz + 10_000) else rows

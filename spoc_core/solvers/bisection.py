"""The least radius or count at which something can be done, when a trial may end undecided.

Each round tries levels with the same effort, until the undecided ones fill what lies between the bound and
the value. The next round tries harder.
"""

import math
from typing import Protocol

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import Standing
from spoc_core.solvers.budget import Budget

FIRST_EFFORT = 3e6
# Closer than this, one trial just under the value is likely to end the search.
_NEARLY = 0.004


class Ladder(Protocol):
    whole_numbers: bool
    highest: float

    def level_of(self, selected: Array) -> float:
        """The least level at which this choice does the job; inf if there is none."""

    def above(self, level: float) -> float:
        """The next level that can make a difference; inf if there is none."""

    def attempt(self, level: float, effort: float, start: Array, budget: Budget) -> tuple[Array, bool]:
        """The best choice found, and whether none can do the job at this level."""


def minimise(ladder: Ladder, best: Standing, budget: Budget, effort: float = FIRST_EFFORT) -> Standing:
    """With an effort of 0 or inf there is only one round."""
    undecided: list[float] = []
    while True:
        budget.report(best.value, best.bound)
        if budget.is_close(best.value, best.bound) or budget.spent:
            return best
        undecided = [level for level in undecided if best.bound <= level < best.value]
        level = _next_level(ladder, best, undecided, budget.gap, proving=0 < effort < math.inf)
        if level is None:
            if not 0 < effort < math.inf:
                return best
            effort, undecided = 3 * effort, []
            continue
        selected, impossible = ladder.attempt(level, effort, best.selected, budget)
        if (value := ladder.level_of(selected)) < best.value or best.value == math.inf:
            best.selected, best.value = selected, value
        if impossible:
            best.bound = min(ladder.above(level), best.value)
        elif value > level:
            undecided.append(level)


def _next_level(
    ladder: Ladder, best: Standing, undecided: list[float], gap: float, proving: bool
) -> float | None:
    if best.value == math.inf:
        return None if undecided else ladder.highest
    # If this level is impossible, the gap is closed.
    closing = best.value * (1 - gap * (1 - 1e-9))
    closing = math.ceil(closing) - 1 if ladder.whole_numbers else math.nextafter(closing, 0)
    finest = _NEARLY * best.value
    if undecided:
        finest = max(finest, (best.value - best.bound) / 4) if proving else finest
        spans = [(max(undecided), best.value), (best.bound, min(undecided))][: 2 if proving else 1]
    else:
        spans = [(best.bound, best.value)]
    levels = [_middle(low, high, ladder.whole_numbers) for low, high in spans if high - low > finest]
    levels = [max(best.bound, min(level, closing)) for level in [*levels, closing]]
    return next((level for level in levels if level not in undecided), None)


def _middle(low: float, high: float, whole_numbers: bool) -> float:
    # Trials with many sensors cost the most, so a wide range of counts is cut low.
    if whole_numbers:
        return math.floor(math.sqrt(low * high) + 0.25)
    return math.sqrt(low * high) if high > 4 * low > 0 else (low + high) / 2

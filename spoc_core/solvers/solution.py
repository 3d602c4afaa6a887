"""What every solver returns."""

import math
from dataclasses import dataclass

from spoc_core.arrays import Array
from spoc_core.control import Status


@dataclass(frozen=True)
class Solution:
    """`selected` lists rows of the table, in order, and scores `value`. No choice beats `bound`."""

    selected: Array
    value: float
    bound: float
    status: Status

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)


def relative_gap(value: float, bound: float) -> float:
    """|bound - value| / value."""
    if value == bound:
        return 0.0
    return abs(bound - value) / value if 0 < value < math.inf else math.inf

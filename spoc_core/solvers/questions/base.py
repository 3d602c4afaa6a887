"""What every question offers."""

from abc import ABC, abstractmethod
from typing import Literal

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import Standing
from spoc_core.solvers.budget import Budget

Measure = Literal["ratio", "radius_m", "num_sensors", "duration_s"]


class Question(ABC):
    # What values and bounds speak of, and the weight that an answer should cover.
    measure: Measure
    need: float

    @abstractmethod
    def value(self, selected: Array) -> float:
        """inf where the least is sought and this choice does not do the job."""

    @abstractmethod
    def auto(self, budget: Budget) -> Standing: ...

    @abstractmethod
    def greedy(self, budget: Budget) -> Standing: ...

    @abstractmethod
    def ilp(self, budget: Budget, backend: str = "scip") -> Standing:
        """`selected` is empty if the time ran out before the back end had any answer."""

    @abstractmethod
    def descend(self, selected: Array, budget: Budget) -> Array:
        """The paper's local improvement: move one sensor at a time to a better candidate."""

    @abstractmethod
    def first_of(self, order: Array) -> Array:
        """As many of these rows as the question calls for, from the front."""

"""The paper's binary search: at each radius or count, its feasibility model."""

from collections.abc import Callable

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import Model
from spoc_core.solvers.bisection import Ladder
from spoc_core.solvers.budget import Budget


class IlpLadder:
    def __init__(
        self, ladder: Ladder, model_and_count: Callable[[float], tuple[Model, int]], need: float, backend: str
    ) -> None:
        self._ladder = ladder
        self._model_and_count = model_and_count
        self._need = need
        self._backend = backend
        self.whole_numbers, self.highest = ladder.whole_numbers, ladder.highest

    def level_of(self, selected: Array) -> float:
        return self._ladder.level_of(selected)

    def above(self, level: float) -> float:
        return self._ladder.above(level)

    def attempt(self, level: float, effort: float, start: Array, budget: Budget) -> tuple[Array, bool]:
        from spoc_core.solvers.ilp import solve_ilp

        model, k = self._model_and_count(level)
        # One hard level must not use up the time for all the others.
        trial = budget.part(1 / 2 if len(start) else 1)
        selected, bound = solve_ilp(model.supply(), model.weights, k, trial, self._backend, self._need)
        return selected, bound < self._need

"""Problems 1 and 3 of the paper: the most weight that k sensors cover."""

import math

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import NOTHING, Model, Standing, maximise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.questions.base import Question
from spoc_core.solvers.ruled import RuledModel


class MostWeight(Question):
    measure = "ratio"

    def __init__(self, model: Model, k: int, need: float = 0.0) -> None:
        """`auto` does not stop at the gap while it is still open whether `need` can be reached."""
        self._model, self._k, self.need = model, k, need

    def value(self, selected: Array) -> float:
        return self._model.score(selected)

    def auto(self, budget: Budget, start: Array = NOTHING) -> Standing:
        guess = self._model.greedy(self._k, start) if len(start) else self._model.first_guess(self._k)
        if self.value(guess) < 0:
            with budget.part(1 / 2).watched() as part:
                guess = self._settling_for(maximise(self._model, self._k, part, need=0, start=guess).selected)
        best = Standing(guess, self.value(guess), self._model.reachable)
        budget.report(best.value, best.bound)
        if not budget.spent:
            best = maximise(self._model, self._k, budget, start=guess)
        if best.value < self.need <= best.bound and not budget.spent:
            further = maximise(self._model, self._k, budget, self.need, start=best.selected)
            best = Standing(further.selected, further.value, min(best.bound, further.bound))
        return best

    def greedy(self, budget: Budget) -> Standing:
        selected = self._settling_for(self._model.greedy(self._k, NOTHING))
        return Standing(selected, self.value(selected), self._model.reachable)

    def ilp(self, budget: Budget, backend: str = "scip") -> Standing:
        from spoc_core.solvers.ilp import solve_ilp

        model = self._model
        selected, bound = solve_ilp(model.supply(), model.weights, self._k, budget, backend)
        value = model.score(selected)
        if model.integral and math.isfinite(bound):
            bound = math.floor(bound + 1e-6)
        closed = bound <= value + 1e-9 * model.reachable
        return Standing(selected, value, value if closed else min(bound, model.reachable))

    def descend(self, selected: Array, budget: Budget) -> Array:
        filled = self._model.greedy(self._k, selected)
        return self._model.improve(filled, self._k, 0, 0.0, math.inf, budget.halt)

    def first_of(self, order: Array) -> Array:
        return order[: self._k]

    def _settling_for(self, selected: Array) -> Array:
        """Quotas that this choice misses are lowered, so that the best plan can still be sought."""
        if isinstance(self._model, RuledModel):
            self._model = self._model.lowered_to(selected)
        return selected

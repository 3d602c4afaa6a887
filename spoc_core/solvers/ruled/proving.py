"""Bounds under rules and quotas. Each comes from a problem with fewer of them, so it holds here too."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import Model, Prover
from spoc_core.solvers.pricing import PricedBound
from spoc_core.solvers.rules import Rules

_WORK_PER_CHOICE = 20_000


class Claim:
    """On this model, a choice that meets the quotas scores `offset`, plus its goal if `with_goal`."""

    def __init__(
        self, model: Model, k: int, rules: Rules, offset: float = 0.0, with_goal: bool = True
    ) -> None:
        self._model, self._k, self._offset, self._with_goal = model, k, offset * (1 - 1e-10), with_goal
        self._priced = PricedBound(model.ledger(k), k, rules) if rules.prices is not None else None
        self._prover: Prover | None = None
        # The best that the model has scored without the rules. No bound of its own gets under that.
        self._met, self._bound = -math.inf, model.reachable

    @property
    def is_settled(self) -> bool:
        return self._bound <= self._met * (1 + 1e-3) if self._with_goal else self._met >= self._offset

    def advance(self, beat: float, work: float, halt: Array) -> list[Array]:
        mark = self._offset + beat * self._with_goal
        found: list[Array] = []
        if mark <= 0:
            return found
        if self._priced is not None:
            while work > 0 and not (self._priced.converged or self._priced.bound < mark or halt[0]):
                work -= self._priced.step(mark)
            self._bound = min(self._bound, self._priced.bound)
        if work > 0 and self._bound >= mark and not self.is_settled:
            self._prover = self._prover or self._model.prover(self._k)
            free = self._model.improve(self._model.first_guess(self._k), self._k, 0, work / 4, math.inf, halt)
            self._met = max(self._met, self._model.score(free))
            mark = max(mark, self._met * (1 + 5e-4))
            bound, found = self._prover.advance(mark, work, halt)
            found = [free, *found]
            self._met = max(self._met, *map(self._model.score, found))
            self._bound = min(self._bound, max(bound, self._met, mark * (1 - 1e-12) - 1e-9))
        return found

    def bound(self, beat: float) -> float:
        if self._bound < self._offset + beat * self._with_goal:
            return -math.inf
        return self._bound - self._offset if self._with_goal else math.inf


class RuledProver:
    def __init__(self, claims: list[Claim], rules: Rules) -> None:
        self._claims, self._rules = claims, rules

    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        found: list[Array] = []
        open_claims = sum(not claim.is_settled for claim in self._claims)
        for claim in self._claims:
            found += map(self._rules.kept, claim.advance(beat, work / max(open_claims, 1), halt))
            if claim.bound(beat) == -math.inf:
                break
        return min(claim.bound(beat) for claim in self._claims), found


class Exhaustive:
    """Scores every choice that no row can be added to."""

    def __init__(self, score: Callable[[Array], float], rules: Rules, count: int, k: int) -> None:
        self._score, self._rules, self._count, self._k = score, rules, count, k
        self._choices, self._best = self._completions([]), -math.inf

    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        found = []
        for choice in self._choices:
            if (value := self._score(choice)) > self._best:
                found, self._best = [choice], value
            if (work := work - _WORK_PER_CHOICE) <= 0 or halt[0]:
                return math.inf, found
        return self._best, found

    def _completions(self, rows: list[int]) -> Iterator[Array]:
        free = np.flatnonzero(self._rules.open_to(rows, self._count)).tolist() if len(rows) < self._k else []
        if not free:
            yield np.array(rows, np.int64)
        for row in free:
            if not rows or row > rows[-1]:
                yield from self._completions([*rows, row])


def choice_count(rows: int, k: int) -> int:
    return sum(math.comb(rows, size) for size in range(min(k, 16) + 1))

"""A model whose choices must keep rules and meet quotas, in the form that the anytime loop drives."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np

from spoc_core.arrays import Array
from spoc_core.errors import TableError
from spoc_core.solvers.anytime import NOTHING, Ledger, Model, Prover, Tally
from spoc_core.solvers.ruled.proving import Claim, Exhaustive, RuledProver, choice_count
from spoc_core.solvers.ruled.walk import Quota, Walk
from spoc_core.solvers.rules import Rules
from spoc_core.solvers.tables import Table

_MOST_LISTED = 30_000
# What a quota's sample counts for beside the goal's, in the bounds that join the two.
_MULTIPLIERS = (2.0, 40.0)


class RuledModel:
    """A choice that misses quotas scores minus what it lacks, and one that breaks a rule -inf."""

    def __init__(
        self, weighted: Callable[[Array], Model], weights: Array, quotas: Sequence[Quota], rules: Rules
    ) -> None:
        self._weighted, self._goal, self._rules = weighted, weighted(weights), rules
        self._quotas = [(weighted(quota.weights), quota.need) for quota in quotas]
        self.weights, self.reachable, self.integral = weights, self._goal.reachable, self._goal.integral
        self.candidate_count = self._goal.candidate_count

    def score(self, selected: Array) -> float:
        if not self._rules.allow(selected):
            return -math.inf
        lacking = sum(max(need - model.score(selected), 0) for model, need in self._quotas)
        return -lacking if lacking else self._goal.score(selected)

    def lowered_to(self, selected: Array) -> "RuledModel":
        """With no quota above what this choice gives it."""
        lowered = copy.copy(self)
        lowered._quotas = [(model, min(need, model.score(selected))) for model, need in self._quotas]
        return lowered

    def first_guess(self, k: int) -> Array:
        return self.greedy(k, NOTHING)

    def greedy(self, k: int, start: Array) -> Array:
        choices = []
        for thrift in (1.0,) if self._rules.prices is None else (1.0, 0.0):
            (walk := self._walk(k, start)).fill(thrift)
            choices.append(np.array(walk.rows, np.int64))
        return max(choices, key=self.score)

    def improve(self, selected: Array, k: int, seed: int, work: float, enough: float, halt: Array) -> Array:
        walk, rng = self._walk(k, selected), np.random.default_rng(seed)
        best, best_value = selected, self.score(selected)
        previous, value = walk.rows, best_value
        while True:
            walk.descend(halt)
            walk.fill(1.0)
            if (reached := self.score(rows := np.array(walk.rows, np.int64))) > best_value:
                best, best_value = rows, reached
            if walk.work >= work or best_value >= enough or halt[0]:
                return best
            # Going on from a slightly worse choice crosses from one valley to the next.
            if reached >= value - 0.03 * abs(best_value) / k * rng.random():
                previous, value = walk.rows, reached
            walk.move_to(previous)
            walk.kick(rng)
            walk.fill(rng.choice([0.0, 1.0, 2.0]))

    def prover(self, k: int) -> Prover:
        k = max(1, self._rules.most_rows(k))
        if choice_count(self.candidate_count, k) <= _MOST_LISTED:
            return Exhaustive(self.score, self._rules, self.candidate_count, k)
        claims = [Claim(self._goal, k, self._rules)]
        claims += [Claim(model, k, self._rules, need, with_goal=False) for model, need in self._quotas]
        if self._quotas:
            weights = sum(model.weights for model, _ in self._quotas)
            need = sum(need for _, need in self._quotas)
            claims += [
                Claim(self._weighted(self.weights + each * weights), k, self._rules, each * need)
                for each in _MULTIPLIERS
            ]
        return RuledProver(claims, self._rules)

    def supply(self) -> Table:
        raise TableError("The ILP takes no rules or quotas. Use method auto.")

    def tally(self, k: int) -> Tally:
        return self._goal.tally(k)

    def ledger(self, k: int) -> Ledger:
        return self._goal.ledger(k)

    def _walk(self, k: int, start: Array) -> Walk:
        walk = Walk(self._goal, self._quotas, self._rules, k)
        walk.move_to(self._rules.kept(start)[:k].tolist())
        return walk

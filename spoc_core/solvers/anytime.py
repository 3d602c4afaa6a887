"""The loop behind `auto`: search and prove in turns, with a valid answer and bound at every moment.

Turns are measured in work, not in seconds, so one seed gives one answer on any number of cores.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spoc_core.arrays import Array
from spoc_core.native import parallel_map
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.tables import Table

# One unit of work is one 64-sample block visited, a few nanoseconds.
FIRST_TURN = 4e6
_LONGEST_TURN = 1.3e8
_SEARCH_STREAMS = 8


@dataclass
class Standing:
    selected: Array
    value: float
    bound: float


class Prover(Protocol):
    def advance(self, beat: float, work: float, halt: Array) -> tuple[float, list[Array]]:
        """A bound on every choice that scores `beat` or more (-inf if none does), and any good choices met.

        `beat` never falls from one call to the next.
        """


class Tally(Protocol):
    """Counts for a choice that changes. With an `ease` under 1, that share of a sample's need is enough."""

    @property
    def work(self) -> float: ...

    def switch(self, row: int, on: bool) -> None: ...

    def value(self, ease: float) -> float: ...

    def gains(self, ease: float) -> Array:
        """What each row would add."""


class Ledger(Protocol):
    """For the Lagrangian bound. Samples are in the model's own order."""

    weights: Array
    entries: int

    def worths(self, prices: Array) -> Array: ...

    def given(self, rows: Array) -> Array:
        """The share of each sample's need that these rows give."""


class Model(Protocol):
    """A table and its objective. Choices are rows of the caller's table."""

    # What all candidates together score, and whether every score is a whole number.
    reachable: float
    integral: bool
    weights: Array
    candidate_count: int

    def score(self, selected: Array) -> float: ...

    def first_guess(self, k: int) -> Array:
        """The quickest sensible choice."""

    def greedy(self, k: int, start: Array) -> Array: ...

    def improve(self, selected: Array, k: int, seed: int, work: float, enough: float, halt: Array) -> Array:
        """With no work, one descent by single moves."""

    def prover(self, k: int) -> Prover: ...

    def tally(self, k: int) -> Tally: ...

    def ledger(self, k: int) -> Ledger: ...

    def supply(self) -> Table:
        """For the ILP: a sample counts when the chosen rows of this table add up to 1."""


NOTHING = np.empty(0, np.int64)


def maximise(
    model: Model,
    k: int,
    budget: Budget,
    need: float | None = None,
    work: float = math.inf,
    start: Array = NOTHING,
) -> Standing:
    """With `need`, only settle whether that score can be reached, and give up after `work`."""
    selected = model.greedy(k, start)
    best = Standing(selected, model.score(selected), model.reachable)
    streams = [selected] * _SEARCH_STREAMS
    rng = np.random.default_rng([budget.seed, int(min(work, 1e18))])
    prover: Prover | None = None
    turn, stale = min(FIRST_TURN, work / 7), 0
    enough = model.reachable if need is None else need

    def offer(choices: list[Array]) -> bool:
        before = best.value
        for choice in choices:
            if (value := model.score(choice)) > best.value:
                best.selected, best.value = choice, value
        best.bound = max(best.bound, best.value)
        return best.value > before

    def settled() -> bool:
        if need is None:
            budget.report(best.value, best.bound)
            return budget.is_close(best.value, best.bound) or budget.spent
        return best.value >= need or best.bound < need or budget.spent

    while not settled() and work > 0:
        # The longer the search has found nothing, the more of the time goes to the proof.
        share = turn / _SEARCH_STREAMS / min(1 + stale / 2, 6)
        jobs = [(choice, k, int(rng.integers(2**31)), share, enough, budget.halt) for choice in streams]
        streams = parallel_map(lambda job: model.improve(*job), jobs)
        stale = 0 if offer(streams) else stale + 1
        streams[0] = streams[1] = best.selected
        if settled():
            break
        beat, short_of_it = _next_mark(model, best.value, budget.gap, need)
        prover = prover or model.prover(k)
        bound, found = prover.advance(beat, turn, budget.halt)
        if model.integral and math.isfinite(bound):
            bound = math.floor(bound + 1e-6)
        best.bound = min(best.bound, bound if bound >= beat else short_of_it)
        offer(found)
        work -= turn
        budget.work_left -= turn
        turn = min(2 * turn, _LONGEST_TURN)
    return best


def _next_mark(model: Model, value: float, gap: float, need: float | None) -> tuple[float, float]:
    """The least score still worth finding, and the most that a choice below that can score."""
    if need is not None:
        short = math.ceil(need) - 1 if model.integral else math.nextafter(need, -math.inf)
    else:
        short = min(value * (1 + gap * (1 - 1e-9)), model.reachable)
    if model.integral:
        return math.floor(short) + 1 - 1e-6, math.floor(short)
    # Sums of weights agree only to rounding, whatever their order.
    return short + 1e-13 * model.reachable * (1 if need is None else -1), short

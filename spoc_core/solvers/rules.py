"""Which rows may be chosen together: none that clash, and all within a budget."""

import math
from dataclasses import dataclass, field

import numpy as np

from spoc_core.arrays import Array
from spoc_core.solvers.tables import Table, columns_of

_MOST_MIXES = 20_000


@dataclass(frozen=True)
class Rules:
    # Each row's site, and for each site those that clash with it, itself among them.
    sites: Array | None = None
    clashes: Table | None = None
    prices: Array | None = None
    budget: float = math.inf
    _mixes: dict[int, tuple[list[Array], Array]] = field(default_factory=dict, compare=False)

    def __bool__(self) -> bool:
        return self.clashes is not None or self.prices is not None

    def open_to(self, selected: Array | list[int], count: int) -> Array:
        """Which of the `count` rows could join these."""
        allowed = np.ones(count, bool)
        if self.sites is not None and self.clashes is not None:
            free = np.ones(self.clashes.shape[0], bool)
            for row in selected:
                free[columns_of(self.clashes, self.sites[row])] = False
            allowed = free[self.sites]
        if self.prices is not None:
            allowed &= self.prices <= self._limit - self.prices[selected].sum()
        allowed[selected] = False
        return allowed

    def kept(self, rows: Array) -> Array:
        """The rows, without each that breaks a rule together with earlier ones."""
        kept: list[int] = []
        taken, spent = set[int](), 0.0
        for row in dict.fromkeys(rows.tolist()):
            price = 0.0 if self.prices is None else self.prices[row]
            if spent + price <= self._limit and (self.sites is None or self.sites[row] not in taken):
                kept.append(row)
                spent += price
                if self.sites is not None and self.clashes is not None:
                    taken.update(columns_of(self.clashes, self.sites[row]).tolist())
        return np.array(kept, np.int64)

    def allow(self, rows: Array) -> bool:
        return not self or len(self.kept(rows)) == len(np.unique(rows))

    def most_rows(self, k: int) -> int:
        """No allowed choice of at most k rows has more."""
        if self.prices is None:
            return k
        return int(np.searchsorted(np.cumsum(np.sort(self.prices)[:k]), self._limit, side="right"))

    def worthiest(self, worths: Array, k: int) -> Array:
        """At most k rows that are worth as much as any allowed choice, or more. They may clash."""
        if self.prices is None:
            return np.argsort(-worths, kind="stable")[:k]
        if k not in self._mixes:
            self._mixes[k] = _affordable_mixes(self.prices, self._limit, k)
        classes, counts = self._mixes[k]
        ranked = [rows[np.argsort(-worths[rows], kind="stable")[:k]] for rows in classes]
        values = sum(
            np.cumsum(np.append(0, worths[rows]))[taken] for rows, taken in zip(ranked, counts.T, strict=True)
        )
        return np.concatenate(
            [rows[:taken] for rows, taken in zip(ranked, counts[np.argmax(values)], strict=True)]
        )

    @property
    def _limit(self) -> float:
        # Three at 0.1 fit a budget of 0.3.
        return self.budget * (1 + 1e-12)


def _affordable_mixes(prices: Array, budget: float, k: int) -> tuple[list[Array], Array]:
    """The rows of each price, and the numbers of each that can be had together."""
    levels = np.unique(prices)
    while True:
        classes = np.searchsorted(levels, prices, side="right") - 1
        counts = np.zeros((1, 0), np.int64)
        for number in reversed(range(len(levels))):
            left = budget - counts @ levels[number + 1 :]
            most = np.minimum(np.floor(left / levels[number]), k - counts.sum(axis=1)).astype(np.int64)
            most = np.clip(most, 0, np.count_nonzero(classes == number))
            # Whatever is left goes to the cheapest.
            taken = [np.arange(each + 1) for each in most] if number else list(most[:, None])
            counts = np.column_stack([np.concatenate(taken), np.repeat(counts, [*map(len, taken)], axis=0)])
            if len(counts) > _MOST_MIXES:
                break
        else:
            return [np.flatnonzero(classes == number) for number in range(len(levels))], counts
        # Selling one kind at the next lower price can only raise the bound.
        levels = np.delete(levels, np.argmin(levels[1:] / levels[:-1]) + 1)

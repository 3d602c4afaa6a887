"""What a site asks for beyond the table: weights, quotas for its zones, rules, and fixed sensors."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.solvers.anytime import Model
from spoc_core.solvers.cover.bits import pack
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.ruled import Quota, RuledModel
from spoc_core.solvers.rules import Rules
from spoc_core.solvers.sums.model import SumModel
from spoc_core.solvers.tables import Table, compact

# Each of n sensors gives this over n, which passes 1 in spite of rounding, as n - 1 of them do not.
_WHOLE = 1.002


@dataclass(frozen=True)
class Terms:
    weights: Array
    quotas: tuple[Quota, ...] = ()
    rules: Rules = field(default_factory=Rules)

    @property
    def are_plain(self) -> bool:
        return not self.quotas and not self.rules

    def level_for(self, levels: Array, need: float) -> float:
        """The least level up to which the samples weigh `need` and meet the quotas."""
        return max(
            _quantile(levels, each.weights, each.need) for each in (Quota(self.weights, need), *self.quotas)
        )

    def model(self, supply: Table, threshold: float, given: Array | None = None) -> Model:
        """A sample counts when `given` and the chosen rows add up to more than the threshold."""
        if given is not None:
            supply, terms = self.beyond(supply, threshold, given)
            return terms.model(supply, threshold)
        bits = None if threshold else pack(supply, supply.data.astype(bool, copy=False))

        def weighted(weights: Array) -> Model:
            if bits is None:
                return SumModel(supply, threshold, weights)
            # A row that sees less than another may still be the one that the rules or a quota call for.
            return CoverModel(bits, weights, keep_dominated=not self.are_plain)

        return (
            weighted(self.weights)
            if self.are_plain
            else RuledModel(weighted, self.weights, self.quotas, self.rules)
        )

    def beyond(self, supply: Table, threshold: float, given: Array) -> tuple[Table, "Terms"]:
        """The same problem with nothing given. What is done becomes one sample that any row covers."""
        done = given > threshold
        if threshold:
            factors = np.where(done, 0, threshold / np.maximum(threshold - given, 1e-9 * threshold)).astype(
                supply.dtype
            )
            supply = Table(
                (supply.data * factors[supply.indices], supply.indices, supply.indptr), supply.shape
            )
        always = Table(np.full((supply.shape[0], 1), 1e3 * threshold or 1, supply.dtype))

        def moved(weights: Array) -> Array:
            return np.append(weights * ~done, weights[done].sum())

        quotas = tuple(replace(quota, weights=moved(quota.weights)) for quota in self.quotas)
        return compact(Table(sparse.hstack([supply, always], "csr"))), Terms(
            moved(self.weights), quotas, self.rules
        )


def shares_of_sight(seen: Table, copies: Array | None) -> Table:
    """For a threshold of 1, where each sample needs `copies` rows. With no copies, for a threshold of 0."""
    if copies is None:
        return seen
    return Table((seen.data * (_WHOLE / copies)[seen.indices], seen.indices, seen.indptr), seen.shape)


def _quantile(levels: Array, weights: Array, need: float) -> float:
    if need <= 0:
        return 0.0
    if need > weights.sum() - weights.min(where=weights > 0, initial=np.inf):
        return float(levels[weights > 0].max(initial=0))
    order = np.argsort(levels)
    return float(levels[order[min(np.searchsorted(np.cumsum(weights[order]), need), len(order) - 1)]])

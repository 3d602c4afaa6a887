"""Spacing, budgets, quotas and fixed sensors on random tables, against every choice."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from spoc_core.solvers.anytime import maximise
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.ruled import Quota, model
from spoc_core.solvers.rules import Rules
from spoc_core.solvers.tables import as_table
from spoc_core.solvers.terms import Terms


@pytest.mark.parametrize("listing", [True, False], ids=["listed", "bounded"])
@pytest.mark.parametrize("seed", range(32))
def test_the_answer_keeps_the_rules_and_the_bound_holds(seed, listing, monkeypatch):
    rng, count, samples, k = np.random.default_rng(seed), 10, 90, 2 + seed % 3
    table = (rng.random((count, samples)) < 0.35) * rng.uniform(0.2, 1.2, (count, samples))
    threshold, weights = seed % 2 * 0.9, rng.integers(1, 4, samples) * 1.0
    given = (rng.random(samples) < 0.2) * rng.uniform(0, 1.2, samples) * (seed % 5 == 0)
    clashes = rng.random((count, count)) < 0.1 * (seed // 2 % 2)
    clashes |= clashes.T | np.eye(count, dtype=bool)
    prices, money = rng.integers(1, 5, count) * 1.0, 7.0 if seed // 4 % 2 else np.inf
    zone = (rng.random(samples) < 0.3) * 1.0
    covered = {
        rows: table[list(rows)].sum(axis=0) + given > threshold
        for size in range(1, k + 1)
        for rows in itertools.combinations(range(count), size)
        if clashes[np.ix_(rows, rows)].sum() == size and prices[list(rows)].sum() <= money
    }
    need = seed // 8 % 2 * (max(zone @ each for each in covered.values()) - 1)
    scores = {rows: weights @ each for rows, each in covered.items() if zone @ each >= need}
    rules = Rules(np.arange(count), sparse.csr_array(clashes), prices if money < np.inf else None, money)
    terms = Terms(weights, (Quota(zone, need),) if need else (), rules)
    if not listing:
        monkeypatch.setattr(model, "_MOST_LISTED", 0)
    ruled = terms.model(as_table(table, ""), threshold, given if given.any() else None)
    best = maximise(ruled, k, Budget(None, 0, seed), work=4e7 if listing else 3e6)
    assert best.value == scores[tuple(sorted(best.selected))] <= max(scores.values()) <= best.bound
    assert best.value == best.bound or not listing

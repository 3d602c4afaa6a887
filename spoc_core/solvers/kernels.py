"""Loads or compiles the kernels on a tiny table, so that this is not charged to a caller's time limit."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from spoc_core.solvers.anytime import Model
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.cover.bits import pack
from spoc_core.solvers.cover.model import CoverModel
from spoc_core.solvers.dwell import Stops
from spoc_core.solvers.dwell.search import StopSearch
from spoc_core.solvers.dwell.smoothing import step_curve
from spoc_core.solvers.pricing import PricedBound
from spoc_core.solvers.questions import LeastRadius
from spoc_core.solvers.sums.model import SumModel
from spoc_core.solvers.tables import as_table
from spoc_core.solvers.terms import Terms


@cache
def load_kernels(objective: str) -> None:
    table = as_table(1 + np.random.default_rng(0).random((8, 40)), "")
    weights, budget = np.ones(table.shape[1]), Budget(None, 0, 0)
    model: Model
    if objective == "cumulative":
        model = sums = SumModel(table, 3.0, weights)
        PricedBound(sums.ledger(2), 2).step(1.0)
    else:
        model = CoverModel(pack(table, table.data < 1.3), weights)
    model.score(model.improve(model.greedy(2, model.first_guess(1)), 2, 0, 10.0, math.inf, budget.halt))
    model.prover(2).advance(1.0, 1e6, budget.halt)
    if objective == "dose":
        stops = Stops(table.astype(np.float32), Terms(weights), 2)
        stops.least(20, replace(stops.most(0.6, Budget(None, 0.5, 0)), bound=0.0), Budget(None, 0.5, 0))
        StopSearch(stops, 0.6, None, budget).gains(np.zeros(len(weights)), 1.0)
        step_curve(weights, 1.0, weights, 1, np.empty(len(weights)))
    elif objective == "quality":
        LeastRadius(table, Terms(weights), 2, weights.sum()).auto(budget)

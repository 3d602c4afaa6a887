"""Solver instances: the frozen ones if they are at hand, and else the same questions on the generated ICU."""

import json
import math
import time
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmarks.common import REFERENCE
from spoc_core import Settings
from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED, Progress
from spoc_core.examples import example_map
from spoc_core.solvers import Solution, max_coverage, max_exposure, min_radius
from spoc_core.solvers.kernels import load_kernels
from spoc_core.solvers.tables import Table, as_table
from spoc_core.stages import Stages

# Seconds, value and bound.
Timeline = list[tuple[float, float, float]]


@dataclass(frozen=True)
class Case:
    table: str
    objective: str
    k: int
    coverage: float = 1.0
    threshold: float = 0.0
    best: float | None = None
    bound: float | None = None

    @property
    def name(self) -> str:
        return f"{self.table}, {self.objective}, k = {self.k}"

    def entries(self) -> Table:
        return _entries(self.table, self.objective)

    def auto(self, time_limit: float) -> tuple[Solution, Timeline]:
        load_kernels(self.objective)
        entries, timeline = self.entries(), []

        def note(progress: Progress) -> None:
            if progress.value is not None and progress.bound is not None:
                timeline.append((time.perf_counter() - started, progress.value, progress.bound))

        options: dict[str, Any] = {"time_limit": time_limit, "progress": note}
        started = time.perf_counter()
        if self.objective == "visibility":
            solution = max_coverage(entries, self.k, **options)
        elif self.objective == "quality":
            solution = min_radius(entries, self.k, self.coverage, **options)
        else:
            solution = max_exposure(entries, self.k, self.threshold, **options)
        return solution, [*timeline, (time.perf_counter() - started, solution.value, solution.bound)]


def cases() -> list[Case]:
    if (listed := REFERENCE / "tables" / "best_known.json").exists():
        return [Case(**each) for each in json.loads(listed.read_text())]
    print("The frozen tables are absent, so the generated ICU stands in.")
    return [
        Case("icu", "visibility", 4),
        Case("icu", "cumulative", 8, threshold=0.7),
        Case("icu", "quality", 4, coverage=0.8),
    ]


@cache
def _entries(name: str, objective: str) -> Table:
    candidates, points, normals, visible = _geometry(name)
    if objective == "visibility":
        return as_table(visible, name)
    rays = candidates[:, None].astype(np.float64) - points
    lengths = np.linalg.norm(rays, axis=2)
    if objective == "quality":
        return as_table(np.where(visible, lengths, math.inf), name, absent=math.inf)
    return as_table(visible * np.maximum(0, (rays * normals).sum(axis=2)) / lengths**3, name)


def _geometry(name: str) -> tuple[Array, Array, Array, Array]:
    if name == "icu":
        table = Stages(example_map(name)).table(Settings(), UNWATCHED)
        return table.positions, table.samples.points, table.samples.normals, table.seen.toarray()
    with np.load(REFERENCE / "tables" / f"{name}.npz") as frozen:
        return frozen["candidates"], frozen["points"], frozen["normals"], frozen["visible"]

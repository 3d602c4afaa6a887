"""What every objective offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.control import Control
from spoc_core.sensors import CoverageTable
from spoc_core.settings import Settings
from spoc_core.solvers import Solution


@dataclass(frozen=True)
class Answer:
    """The solution's value and bound are in the unit that `of` names."""

    solution: Solution
    of: Literal["ratio", "radius_m", "num_sensors"] = "ratio"
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Score:
    """For each sample: the objective's measure, whether that is enough, and who serves it best (or -1)."""

    value: Array
    covered: Array
    sensor: Array


class Objective(ABC):
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def check(self) -> None:
        """Refuse settings that ask no question, before any work is done."""

    @abstractmethod
    def solve(self, table: CoverageTable, control: Control) -> Answer: ...

    @abstractmethod
    def score(self, table: CoverageTable) -> Score:
        """With a sensor at every position of the table."""

    def reachable(self, table: CoverageTable) -> float:
        """The share of the target that all of the table's positions cover together."""
        seen = np.zeros(len(table.samples), bool)
        seen[table.seen.indices] = True
        return table.samples.share(seen)


def best_rows(values: sparse.csr_array, least: bool) -> tuple[Array, Array]:
    """For each column its least or greatest stored value, and that value's row (-1 if it has none)."""
    best, rows = np.full(values.shape[1], np.inf if least else 0.0), np.full(values.shape[1], -1)
    for row in range(values.shape[0]):
        entries = slice(values.indptr[row], values.indptr[row + 1])
        columns, offered = values.indices[entries], values.data[entries]
        better = offered < best[columns] if least else offered > best[columns]
        best[columns[better]], rows[columns[better]] = offered[better], row
    return best, rows

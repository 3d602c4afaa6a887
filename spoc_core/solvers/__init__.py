"""Arrays in, Solution out. Tables are (candidates, samples), dense or scipy.sparse."""

from spoc_core.solvers.coverage import max_coverage
from spoc_core.solvers.solution import Solution

__all__ = ["Solution", "max_coverage"]

"""Arrays in, Solution out. Tables are (candidates, samples), dense or scipy.sparse."""

from spoc_core.solvers.api import max_coverage, max_exposure, min_radius
from spoc_core.solvers.solution import Solution

__all__ = ["Solution", "max_coverage", "max_exposure", "min_radius"]

"""Dwell times. An entry of the table is the share of a sample's dose that one second at a candidate gives."""

from spoc_core.solvers.dwell.base import Schedule, Scheduler
from spoc_core.solvers.dwell.fixtures import Fixtures
from spoc_core.solvers.dwell.stops import Stops

__all__ = ["Fixtures", "Schedule", "Scheduler", "Stops"]

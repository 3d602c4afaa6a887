"""The three forms that a request takes, each with every method that answers it on a table."""

from spoc_core.solvers.questions.base import Question
from spoc_core.solvers.questions.fewest_sensors import FewestSensors
from spoc_core.solvers.questions.least_radius import LeastRadius
from spoc_core.solvers.questions.most_weight import MostWeight

__all__ = ["FewestSensors", "LeastRadius", "MostWeight", "Question"]

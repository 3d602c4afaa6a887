"""What "covered" means for each objective, and which solver answers it."""

from spoc_core.objectives.base import Answer, Objective, Score
from spoc_core.objectives.visibility import Visibility

OBJECTIVES: dict[str, type[Objective]] = {
    "visibility": Visibility,
}

__all__ = ["OBJECTIVES", "Answer", "Objective", "Score"]

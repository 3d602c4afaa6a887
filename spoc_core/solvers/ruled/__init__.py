"""Rules and quotas on top of any model, which still does all of the counting."""

from spoc_core.solvers.ruled.model import RuledModel
from spoc_core.solvers.ruled.walk import Quota

__all__ = ["Quota", "RuledModel"]

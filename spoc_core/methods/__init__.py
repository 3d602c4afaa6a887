"""Chooses among the candidates, by our method or by one of the paper's."""

from spoc_core.control import Control
from spoc_core.methods.answer import Answer
from spoc_core.methods.choosing import choose
from spoc_core.methods.dosing import retimed, schedule
from spoc_core.objectives import Objective
from spoc_core.objectives.dose import Dose
from spoc_core.sensors import CoverageTable

__all__ = ["Answer", "retimed", "solve"]


def solve(objective: Objective, table: CoverageTable, control: Control) -> Answer:
    return (
        schedule(objective, table, control)
        if isinstance(objective, Dose)
        else choose(objective, table, control)
    )

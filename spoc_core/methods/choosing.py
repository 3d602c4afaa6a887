"""From a table to the chosen rows, their certificate, and the reason if they fall short."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spoc_core.control import Control
from spoc_core.figures import counted, percent
from spoc_core.methods.answer import Answer, out_of_reach
from spoc_core.methods.farthest import farthest_candidates, seen_points
from spoc_core.methods.run import METHODS, Run
from spoc_core.objectives import Objective
from spoc_core.objectives.base import weight_needed
from spoc_core.sensors import CoverageTable
from spoc_core.solvers import Solution
from spoc_core.solvers.anytime import Standing
from spoc_core.solvers.budget import Budget
from spoc_core.solvers.kernels import load_kernels
from spoc_core.solvers.questions import Question
from spoc_core.solvers.tables import is_integral


def choose(objective: Objective, table: CoverageTable, control: Control) -> Answer:
    settings, count, unit = objective.settings, objective.count(table), 1.0

    def run(ask: Callable[[CoverageTable, float], Question]) -> tuple[Run, Standing]:
        nonlocal unit
        this = Run(table, lambda part: ask(part, required), count, budget)
        unit = table.samples.weights.sum() if this.question.measure == "ratio" else 1
        return this, METHODS[settings.method](this)

    load_kernels(settings.objective)
    if not settings.limits_the_sensors:
        # The fewest sensors for every sample are found as the least radius is.
        load_kernels("quality")
    if settings.has_redundancy:
        load_kernels("cumulative")
    with Budget(
        settings.time_limit, settings.gap, settings.seed, control.in_units_of(lambda: unit)
    ).watched() as budget:
        required = objective.required(table, budget)
        last, best = run(objective.question)
        need, ruled_out = weight_needed(table, required), best.bound == math.inf
        if best.value == math.inf:
            # No radius was found to be enough, so the best plan is the one that sees the most.
            tried = best.selected
            last, best = run(objective.most)
            if (value := last.question.value(tried)) > best.value:
                best.selected, best.value = tried, value
            if ruled_out and objective.terms(table).are_plain:
                best.bound = max(best.value, min(best.bound, need - is_integral(table.samples.weights)))

    question, warnings, selected = last.question, last.warnings, np.unique(best.selected)
    if settings.num_sensors is not None and settings.budget is None and len(selected) < count:
        rules = objective.terms(table).rules
        spread = rules.kept(
            farthest_candidates(
                table.positions,
                seen_points(table),
                min(len(table.poses), 4 * count + 100) if rules else count,
                selected,
            )
        )[:count]
        story = (
            "The others are spread out."
            if len(spread) == count
            else f"`min_spacing` leaves room for {len(spread)}."
        )
        warnings.append(f"{len(selected)} of the {count} sensors would do as well. {story}")
        selected = spread
    elif not len(selected):
        order = farthest_candidates(table.positions, seen_points(table), 1, selected)
        selected = objective.terms(table).rules.kept(np.append(order, np.arange(len(table.poses))))[:1]
    if len(table.poses) < (settings.num_sensors or 0):
        warnings.append(
            f"There are only {counted(count, 'candidate')}. Raise `candidates` to place more sensors."
        )
    solution = budget.conclude(selected, question.value(selected), best.bound)
    solution = replace(solution, value=solution.value / unit, bound=solution.bound / unit)
    short = best.value < need if question.measure == "ratio" else question.need < need
    shortfall = _shortfall(objective, table, required, solution) if short else ""
    return Answer(
        table.poses.take(solution.selected), solution, question.measure, required, shortfall, tuple(warnings)
    )


def _shortfall(objective: Objective, table: CoverageTable, required: float, solution: Solution) -> str:
    wanted, sensors = f"Coverage of {100 * required:.4g}%", counted(len(solution.selected), "sensor")
    if (reachable := objective.reachable(table)) < required:
        return out_of_reach(required, reachable)
    most = percent(solution.bound, up=True)
    if solution.bound < required:
        return (
            f"{wanted} cannot be reached with {sensors}: no choice among the candidates covers more than "
            f"{most}. Raise `num_sensors`, or lower `coverage`."
        )
    effort = "raise `time_limit`" if objective.settings.method == "auto" else "use method auto"
    return (
        f"{wanted} was not reached with {sensors}, though up to {most} is not ruled out. "
        f"Raise `num_sensors`, lower `coverage`, or {effort}."
    )

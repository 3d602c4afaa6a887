"""What a set of poses achieves, as a plan. Not cancellable: a search cut short still owes honest figures."""

from dataclasses import replace

import numpy as np

from spoc_core.arrays import Array
from spoc_core.control import UNWATCHED
from spoc_core.figures import percent
from spoc_core.objectives import Objective
from spoc_core.objectives.base import samples_needed
from spoc_core.objectives.dose import Dose
from spoc_core.output.plan import Coverage, DoseFigures, Placement, Plan
from spoc_core.output.samples import SampleResults
from spoc_core.scene.scene import Scene
from spoc_core.sensors import Poses
from spoc_core.sensors.lamp import short_of_walls
from spoc_core.stages import CHECKING, Stages

# Nav2's default goal tolerance.
GOAL_ERROR_M = 0.25


def assess(
    stages: Stages,
    objective: Objective,
    poses: Poses,
    placements: list[Placement],
    required: float,
    shortfall: str = "",
) -> Plan:
    settings = objective.settings
    scene, sensor = stages.scene(settings, UNWATCHED), stages.sensor(settings, UNWATCHED)
    samples, fresh = stages.samples(settings, UNWATCHED), stages.samples(settings, UNWATCHED, CHECKING)
    table = sensor.table(poses, samples)
    objective = objective.fitted(table, required)
    score, checked = objective.score(table), objective.score(sensor.table(poses, fresh))
    plan = Plan(
        objective=settings.objective,
        placements=placements,
        coverage=Coverage(
            ratio=samples.share(score.covered),
            checked_ratio=fresh.share(checked.covered),
            target_m2=float(samples.areas.sum()),
            radius_m=objective.radius_m,
        ),
        settings=settings.model_dump(mode="json"),
        warnings=[*scene.warnings, *settings.unused()],
    )
    wanted = f"the required {100 * required:.4g}%"
    if np.count_nonzero(score.covered) < samples_needed(table, required):
        plan.status = "infeasible"
        plan.warnings.insert(
            0, shortfall or f"Coverage is {percent(plan.coverage.ratio)}, short of {wanted}."
        )
    elif fresh.share(checked.covered) < required:
        plan.warnings.append(
            f"The planning samples reach {wanted}, but fresh ones only "
            f"{percent(plan.coverage.checked_ratio)}. For a margin, raise `coverage` or `samples`."
        )
    if isinstance(objective, Dose):
        plan.dose = _dose_figures(stages, objective, poses, score.value, checked.value)
    results = SampleResults(
        samples.points + scene.origin,
        samples.normals.copy(),
        samples.areas.copy(),
        score.value,
        score.covered,
        score.sensor,
    )
    return plan.with_samples(results if plan.dose is None else replace(results, required_dose=settings.dose))


def _dose_figures(
    stages: Stages, objective: Dose, poses: Poses, doses: Array, fresh_doses: Array
) -> DoseFigures:
    settings, fresh = objective.settings, stages.samples(objective.settings, UNWATCHED, CHECKING)

    def doses_with(tolerance: float, rows: Array | slice, lamps: Poses = poses) -> Array:
        sensor = stages.sensor(settings.model_copy(update={"position_tolerance": tolerance}), UNWATCHED)
        return objective.score(sensor.table(lamps, fresh.take(rows))).value

    together = settings.mount != "floor" and len(set(poses.dwell_s.tolist())) <= 1
    figures = DoseFigures(
        lamp_on_s=float(poses.dwell_s.max(initial=0) if together else poses.dwell_s.sum()),
        highest_mj_cm2=max(doses.max(), fresh_doses.max()),
    )
    if settings.position_tolerance:
        # The other figures are for the worst place of each lamp, and that flatters the highest dose.
        figures.highest_mj_cm2 = float(doses_with(0.0, slice(None)).max())
    if settings.mount == "floor" or settings.position_tolerance:
        figures.position_error_m = settings.position_tolerance or GOAL_ERROR_M
        surviving = fresh_doses[dosed := np.flatnonzero(fresh_doses > objective.threshold)]
        if not settings.position_tolerance and len(dosed):
            surviving = doses_with(GOAL_ERROR_M, dosed)
        figures.robust_ratio = np.count_nonzero(surviving > objective.threshold) / len(fresh)
        missed = _misplaced(stages.scene(settings, UNWATCHED), poses, figures.position_error_m, settings.seed)
        figures.misplaced_ratio = fresh.share(doses_with(0.0, slice(None), missed) > objective.threshold)
    return figures


def _misplaced(scene: Scene, poses: Poses, error_m: float, seed: int) -> Poses:
    turns = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(poses))
    errors = error_m * np.column_stack([np.cos(turns), np.sin(turns), np.zeros(len(poses))])
    return replace(poses, positions=poses.positions + short_of_walls(scene, poses.positions, errors))

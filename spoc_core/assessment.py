"""What a set of poses achieves, as a plan. Not cancellable: a search cut short still owes honest figures."""

from dataclasses import replace

import numpy as np

from spoc_core.arrays import Array
from spoc_core.blind_spots import blind_spots
from spoc_core.control import UNWATCHED
from spoc_core.dose_figures import dose_figures
from spoc_core.figures import counted, percent
from spoc_core.objectives import Objective
from spoc_core.objectives.base import weight_needed
from spoc_core.objectives.dose import Dose
from spoc_core.output.plan import Coverage, Placement, Plan, ZoneFigures
from spoc_core.output.samples import SampleResults
from spoc_core.scene.target import Samples
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.solvers.tables import as_need, columns_of, values_of
from spoc_core.stages import CHECKING, Stages

_FEWEST_IN_A_ZONE, _MOST_DROP = 30, 0.02


def assess(
    stages: Stages,
    objective: Objective,
    poses: Poses,
    placements: list[Placement],
    candidates: CoverageTable | None,
    required: float,
    shortfall: str = "",
) -> Plan:
    settings = objective.settings
    scene, sensor = stages.scene(settings, UNWATCHED), stages.sensor(settings, UNWATCHED)
    samples, fresh = stages.samples(settings, UNWATCHED), stages.samples(settings, UNWATCHED, CHECKING)
    table, reach = (
        sensor.table(poses, samples),
        None if candidates is None else objective.within_reach(candidates),
    )
    objective = objective.fitted(table, required)
    score, checked = objective.score(table), objective.score(sensor.table(poses, fresh))
    # Refinement can pass what the candidates reach.
    reach = None if reach is None else reach | score.covered
    results = SampleResults(
        samples.points + scene.origin, samples.normals.copy(), samples.areas.copy(), **vars(score)
    )
    plan = Plan(
        objective=settings.objective,
        placements=[
            each.model_copy(update={"only_m2": area})
            for each, area in zip(placements, _only_m2(objective, table), strict=True)
        ],
        coverage=Coverage(
            ratio=samples.share(score.covered),
            checked_ratio=fresh.share(checked.covered),
            reachable_ratio=None if reach is None else samples.share(reach),
            weighted_ratio=fresh.weighted_share(checked.covered) if settings.has_weights else None,
            target_m2=float(samples.areas.sum()),
            radius_m=objective.radius_m,
        ),
        blind_spots=None if reach is None else blind_spots(results, reach),
        settings=settings.model_dump(mode="json"),
        warnings=[*scene.warnings, *settings.unused()],
    )
    if prices := [settings.sensor_models[model - 1].price for model in poses.models[~poses.fixed] if model]:
        plan.cost = sum(price or 0.0 for price in prices)
    if isinstance(objective, Dose):
        plan.dose = dose_figures(stages, objective, poses, score.value, checked.value)
        plan.dose.left_out_m2 = None if reach is None else float(samples.areas[reach & ~score.covered].sum())
        results = replace(results, required_dose=settings.dose)
    if len(astray := np.flatnonzero(~(scene.in_air(poses.positions) & sensor.fits(poses))) + 1):
        plan.warnings.append(
            f"Placements {astray.tolist()} are inside an object or outside the map. Check their frame and "
            "units."
        )
    if (drop := samples.share(score.covered) - fresh.share(checked.covered)) > _MOST_DROP:
        plan.warnings.append(
            f"Fresh samples show {100 * drop:.1f} points less coverage than the planning samples, which are "
            f"too few for this map. Raise `samples`, to about {4 * settings.samples}."
        )
    _judge_zones(plan, objective, (samples, score.covered), (fresh, checked.covered), reach)
    _judge_coverage(plan, table, score.covered, fresh.weighted_share(checked.covered), required, shortfall)
    return plan.with_samples(results)


def _only_m2(objective: Objective, table: CoverageTable) -> list[float]:
    """For each pose, the area that would be lost without it."""
    supply, summed, (_, sites) = objective.supply(table), objective.summed(table), table.poses.places()
    areas = []
    for row in range(len(sites)):
        columns = columns_of(supply, row)
        lost = values_of(supply, row).astype(np.float64)
        if objective.settings.has_redundancy:
            for other in np.flatnonzero((sites == sites[row]) & (np.arange(len(sites)) != row)):
                lost *= ~np.isin(columns, columns_of(supply, other))
        needs_it = (summed[columns] > objective.threshold) & (summed[columns] - lost <= objective.threshold)
        areas.append(float(table.samples.areas[columns[needs_it]].sum()))
    return areas


def _judge_coverage(
    plan: Plan, table: CoverageTable, covered: Array, checked: float, required: float, shortfall: str
) -> None:
    wanted = f"the required {100 * required:.4g}%"
    if table.samples.weights[covered].sum() < weight_needed(table, required):
        plan.status = "infeasible"
        plan.warnings.insert(
            0,
            shortfall or f"Coverage is {percent(table.samples.weighted_share(covered))}, short of {wanted}.",
        )
    elif checked < required:
        plan.warnings.append(
            f"The planning samples reach {wanted}, but fresh ones only {percent(checked)}. For a margin, "
            "raise `coverage` or `samples`."
        )


def _judge_zones(
    plan: Plan,
    objective: Objective,
    planning: tuple[Samples, Array],
    checking: tuple[Samples, Array],
    reach: Array | None,
) -> None:
    def share(flags: Array | None) -> float | None:
        return float(flags.mean()) if flags is not None and len(flags) else None

    (samples, covered), (fresh, checked), missed = planning, checking, []
    plan.zones = [] if objective.settings.zones else None
    for zone, inside, fresh_inside in zip(
        objective.settings.zones, samples.zones.T, fresh.zones.T, strict=True
    ):
        figures = ZoneFigures(
            name=zone.name,
            area_m2=float(samples.areas[inside].sum()),
            ratio=share(covered[inside]),
            checked_ratio=share(checked[fresh_inside]),
            reachable_ratio=share(None if reach is None else reach[inside]),
            required=zone.coverage,
        )
        if zone.coverage:
            figures.met = bool(covered[inside].sum() >= as_need(zone.coverage, inside * 1.0))
            missed += [] if figures.met else [_zone_shortfall(figures, zone.coverage)]
        if figures.met and (figures.checked_ratio or 0) < (zone.coverage or 0):
            plan.warnings.append(
                f"Zone {zone.name!r} has its coverage on the planning samples, but only "
                f"{percent(figures.checked_ratio)} on fresh ones. For a margin, raise its `coverage`, or "
                "`samples`."
            )
        if zone.asks_for_cover and inside.sum() < _FEWEST_IN_A_ZONE:
            plan.warnings.append(
                f"Zone {zone.name!r} has only {counted(int(inside.sum()), 'sample')}, so its figures are "
                "rough. Raise `samples`."
            )
        if plan.zones is not None:
            plan.zones.append(figures)
    if missed:
        plan.status, plan.warnings = "infeasible", [*missed, *plan.warnings]


def _zone_shortfall(zone: ZoneFigures, required: float) -> str:
    story = f"Zone {zone.name!r} has {percent(zone.ratio)} of the required {100 * required:.4g}%"
    if zone.reachable_ratio is None:
        return f"{story}."
    story += f", and all candidates together reach {percent(zone.reachable_ratio)} of it."
    if zone.reachable_ratio < required:
        return f"{story} Lower its `coverage`, raise `candidates`, or try another `mount`."
    return f"{story} Allow more sensors or time, or ask less of the zones."

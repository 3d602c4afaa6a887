import numpy as np
import pytest

from spoc_core import Settings
from spoc_core.errors import SettingsError
from support.reference import sees
from support.rooms import corners_of

SMALL = {"num_sensors": 2, "samples": 400, "candidates": 30}


def rays_and_sight(room, plan):
    positions, samples = np.array([placement.position for placement in plan.placements]), plan.samples
    seen = np.array([sees(corners_of(room), each, samples.points, samples.normals) for each in positions])
    return positions[:, None] - samples.points, seen


def test_cumulative_values_are_the_sum_of_cos_over_r_squared(room, planner):
    plan = planner.plan(Settings(objective="cumulative", threshold=0.12, **SMALL))
    rays, seen = rays_and_sight(room, plan)
    summed = (seen * (rays * plan.samples.normals).sum(axis=2) / np.linalg.norm(rays, axis=2) ** 3).sum(
        axis=0
    )
    assert np.isclose(plan.samples.value, summed).mean() > 0.99
    assert (plan.samples.covered == (plan.samples.value > 0.12)).all()


def test_the_radius_is_the_least_that_serves_the_share(room, planner):
    plan = planner.plan(Settings(objective="quality", coverage=0.8, **SMALL))
    rays, seen = rays_and_sight(room, plan)
    nearest = np.where(seen, np.linalg.norm(rays, axis=2), np.inf).min(axis=0)
    assert plan.coverage.radius_m == pytest.approx(np.quantile(nearest, 0.8, method="inverted_cdf"), rel=2e-3)
    assert (plan.samples.covered == (plan.samples.value <= plan.coverage.radius_m)).all()


@pytest.mark.parametrize(
    "question",
    [
        {"objective": "cumulative", "threshold": 0.12},
        {"objective": "quality", "coverage": 0.8, "coverage_of": "achievable"},
        {"objective": "quality", "coverage": 0.7, "max_range": 3, "num_sensors": None},
        {"objective": "quality", "max_range": 2},
    ],
)
def test_evaluating_a_plan_repeats_its_figures(planner, question):
    plan = planner.plan(Settings(**{**SMALL, **question}))
    scored = planner.evaluate(plan)
    assert scored.coverage.model_dump() == pytest.approx(plan.coverage.model_dump())
    assert (scored.status == "infeasible") == (plan.status == "infeasible")


@pytest.mark.parametrize(
    ("settings", "missing"),
    [
        ({"objective": "cumulative", "num_sensors": 1}, "threshold"),
        ({"objective": "quality", "coverage": 0.5}, "max_range"),
    ],
)
def test_a_missing_setting_is_named(planner, settings, missing):
    with pytest.raises(SettingsError, match=missing):
        planner.plan(Settings(**settings))

import threading

import numpy as np
import pytest

from spoc_core import Map, Plan, Planner, Settings, load_map
from spoc_core.errors import CancelledError, SettingsError
from spoc_core.examples import example_map
from support.reference import sees
from support.rooms import QUICK, corners_of, shared


def positions(plan):
    return np.array([placement.position for placement in plan.placements])


def agreement(source, plan, count):
    rows = np.random.default_rng(0).choice(len(plan.samples.points), count, replace=False)
    points, normals = plan.samples.points[rows], plan.samples.normals[rows]
    seen = np.any(
        [sees(corners_of(source), position, points, normals) for position in positions(plan)], axis=0
    )
    return np.mean(seen == plan.samples.covered[rows])


def test_a_plan_is_consistent_with_itself_and_with_a_separate_ray_caster(room, planner):
    plan = planner.plan(Settings(num_sensors=2, mount="plane", height=0.6, **QUICK))
    coverage, certificate, samples = plan.coverage, plan.certificate, plan.samples
    assert len(plan.placements) == 2
    assert coverage.ratio == pytest.approx(samples.areas[samples.covered].sum() / coverage.target_m2)
    assert certificate.value <= min(coverage.ratio, certificate.bound)
    assert coverage.ratio <= coverage.reachable_ratio
    assert certificate.gap <= 0.01
    assert 0 < abs(coverage.checked_ratio - coverage.ratio) < 0.01
    assert agreement(room, plan, 600) > 0.995


def test_surface_that_no_candidate_serves_stays_in_the_target(planner):
    far, near = (planner.plan(Settings(num_sensors=2, max_range=limit, **QUICK)) for limit in (None, 1.0))
    assert near.coverage.target_m2 == far.coverage.target_m2
    assert near.coverage.reachable_ratio < 0.4


def test_a_second_request_reuses_the_scene_and_the_table(room):
    planner, stages = Planner(room), []
    for changes in ({"num_sensors": 1}, {"num_sensors": 3}, {"num_sensors": 3, "max_range": 3}):
        stages.append(set())
        planner.plan(Settings(**changes, **QUICK), progress=lambda report: stages[-1].add(report.stage))
    assert [each & {"scene", "table"} for each in stages] == [{"scene", "table"}, set(), {"table"}]


def test_the_same_seed_gives_the_same_plan(room):
    first, second = (Planner(room).plan(Settings(num_sensors=2, seed=4, **QUICK)) for _ in range(2))
    assert first.model_dump(exclude={"timing_s"}) == second.model_dump(exclude={"timing_s"})


def test_the_ilp_finds_what_auto_finds(planner):
    small = {"num_sensors": 2, "samples": 300, "candidates": 25, "gap": 0, "max_range": 3}
    auto, ilp = (planner.plan(Settings(method=method, **small)) for method in ("auto", "ilp"))
    assert (auto.status, auto.certificate.value) == (ilp.status, ilp.certificate.value)


def test_a_far_origin_loses_no_precision(room, planner):
    shift = np.array([494_000.0, 5_420_000.0, 300.0])
    here, there = (
        each.plan(Settings(num_sensors=2, **QUICK))
        for each in (planner, Planner(Map(room.points + shift, room.triangles)))
    )
    assert positions(there) - shift == pytest.approx(positions(here), abs=1e-4)


def test_a_mobile_base_gets_a_goal_on_the_floor(planner):
    for placement in planner.plan(Settings(num_sensors=2, mount="floor", height=1.3, **QUICK)).placements:
        assert placement.goal == pytest.approx((*placement.position[:2], 0), abs=1e-3)
        assert placement.position[2] == pytest.approx(1.3, abs=1e-3)


def test_evaluating_a_plan_repeats_its_figures(planner):
    plan = planner.plan(Settings(num_sensors=2, max_range=3, **QUICK))
    assert planner.evaluate(plan).coverage == plan.coverage


def test_a_pose_inside_an_object_covers_nothing_and_is_named(planner):
    scored = planner.evaluate(Plan(placements=[{"position": (4, 2, 0.4)}]), Settings(**QUICK))
    assert scored.coverage.checked_ratio == 0
    assert "inside an object" in scored.warnings[-1]


def test_a_plan_in_another_frame_is_named(planner):
    scored = planner.evaluate(Plan(frame="odom", placements=[{"position": (3, 2, 2)}]), Settings(**QUICK))
    assert "'odom'" in scored.warnings[-1]


def test_cancelling_before_there_is_a_plan_raises_and_spoils_no_cache(room):
    planner, cancel = Planner(room), threading.Event()
    with pytest.raises(CancelledError):
        planner.plan(Settings(num_sensors=1, **QUICK), cancel=cancel, progress=lambda report: cancel.set())
    assert planner.plan(Settings(num_sensors=1, **QUICK)).coverage.ratio > 0.8


def test_a_request_must_say_how_many(planner):
    with pytest.raises(SettingsError, match="num_sensors"):
        planner.plan(Settings())


@pytest.mark.parametrize(
    ("name", "length", "settings"),
    [
        ("icu", 6, {}),
        ("bus", 12.2, {}),
        ("subway", 18.3, {}),
        ("terrain", 120, {"mount": "plane", "height": 10}),
    ],
)
def test_the_examples_have_their_true_size_and_cast_shadows(name, length, settings):
    source = example_map(name)
    assert np.ptp(source.points[:, 0]) == pytest.approx(length)
    assert (
        0.4 < Planner(source).plan(Settings(num_sensors=1, **settings, **QUICK)).coverage.checked_ratio < 0.95
    )


def test_the_house():
    house = load_map(shared("maps/house.ply"))
    plan = Planner(house).plan(Settings(num_sensors=4))
    assert plan.certificate.gap <= 0.02
    assert plan.coverage.reachable_ratio > 0.96
    assert agreement(house, plan, 100) >= 0.98


@pytest.mark.parametrize(
    ("name", "settings", "area"),
    [
        ("icu.pcd", {"units": "in"}, (60, 85)),
        ("bus.pcd", {"units": "in"}, (160, 220)),
        ("room_scan1.pcd", {}, (150, 210)),
        ("depot.yaml", {}, (800, 1000)),
        ("terrain_utm.pcd", {"mount": "plane", "height": 30}, (90_000, 105_000)),
    ],
)
def test_real_maps(name, settings, area):
    plan = Planner(load_map(shared(f"maps/{name}"))).plan(Settings(num_sensors=3, samples=5000, **settings))
    assert area[0] < plan.coverage.target_m2 < area[1]
    assert plan.coverage.reachable_ratio > 0.92
    assert not any("Try" in warning for warning in plan.warnings)


def test_too_few_samples_for_the_map_are_warned_of(planner):
    few, enough = (
        planner.plan(
            Settings(num_sensors=6, max_range=1.7, candidates=150, samples=each, gap=0.1, refine=False)
        )
        for each in (60, 5000)
    )
    assert few.coverage.checked_ratio < few.coverage.ratio - 0.02 and "Raise `samples`" in few.warnings[0]
    assert enough.warnings == []

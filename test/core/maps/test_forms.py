"""The same room gives the same plan however it was saved."""

import sys

import numpy as np
import pytest

from spoc_core import Planner, Settings, load_map
from spoc_core.errors import MapError
from spoc_core.examples import as_cloud
from support import savers
from support.rooms import BARE_M2, FURNISHED_M2, inside, shared, target_of

ASKED = Settings(num_sensors=2, max_range=3.5, samples=3000, candidates=80, refine=False)
LIBRARIES = {".las": "laspy", ".laz": "lazrs", ".e57": "pye57"}


def same_plan(path, planner, area_within):
    clean, plan = planner.plan(ASKED), Planner(load_map(path)).plan(ASKED)
    assert clean.coverage.target_m2 == pytest.approx(FURNISHED_M2, rel=0.03)
    assert plan.coverage.target_m2 == pytest.approx(clean.coverage.target_m2, rel=area_within)
    assert plan.coverage.checked_ratio == pytest.approx(clean.coverage.checked_ratio, abs=0.05)
    # Scored on the clean room, the poses are only good if they are in its frame.
    assert planner.evaluate(plan).coverage.checked_ratio > clean.coverage.checked_ratio - 0.05
    assert not any("--" in warning for warning in plan.warnings)


@pytest.mark.parametrize("name", savers.MESHES)
def test_meshes(name, tmp_path, planner):
    (tmp_path / name).write_bytes(savers.MESHES[name])
    same_plan(tmp_path / name, planner, 0.02)


@pytest.mark.parametrize("name", savers.CLOUDS)
def test_clouds(name, tmp_path, room, planner):
    pytest.importorskip(LIBRARIES.get(name[-4:], "numpy"))
    points = as_cloud(room, 0.07).points
    savers.CLOUDS[name](points, tmp_path / name)
    assert load_map(tmp_path / name).points == pytest.approx(points, abs=1e-4)
    same_plan(tmp_path / name, planner, 0.1)


@pytest.mark.parametrize("ending", sorted(LIBRARIES.keys() - {".laz"}))
def test_a_missing_extra_gives_the_install_command(ending, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, LIBRARIES[ending], None)
    (tmp_path / f"scan{ending}").write_bytes(b"data")
    with pytest.raises(MapError, match=f'pip install "{LIBRARIES[ending]}'):
        load_map(tmp_path / f"scan{ending}")


def test_a_far_node_keeps_its_millimetres(tmp_path):
    shift = (494_000.123, 5_420_000.456, 0)
    (tmp_path / "far.dae").write_bytes(savers.dae("Z_UP", 0, shift))
    assert load_map(tmp_path / "far.dae").points.min(axis=0) / 100 == pytest.approx(shift, abs=1e-6)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "no compression"),
        ({"buffers": [{"byteLength": 168, "uri": "gone%20away.bin"}]}, "is missing"),
    ],
)
def test_gltf_that_cannot_be_read_whole_is_refused(more, message, tmp_path):
    (tmp_path / "a.gltf").write_bytes(savers.gltf(False, **more))
    with pytest.raises(MapError, match=message):
        load_map(tmp_path / "a.gltf")


def grid_pixels():
    """A 6 x 4 m room from (0, 0), in unknown space, with a 1 m pillar towards its north-west."""
    pixels = np.full((120, 160), 205)
    pixels[19:101, 19:141], pixels[20:100, 20:140], pixels[30:50, 40:60] = 0, 254, 0
    return pixels


@pytest.mark.parametrize(
    ("shades", "fields"),
    [
        (lambda pixels: pixels, {}),
        (lambda pixels: 255 - pixels, {"negate": True}),
        (lambda pixels: np.select([pixels == 0, pixels == 205], [100, 255], 0), {"mode": "raw"}),
    ],
)
def test_a_nav2_map_is_raised_into_walls(shades, fields, tmp_path):
    loaded = load_map(savers.nav2(tmp_path, shades(grid_pixels()), **fields))
    points, _, area = target_of(loaded, wall_height=2.6)
    assert area == pytest.approx(BARE_M2 - 1 + 4 * 2.6, rel=0.02)
    assert np.array([points.min(axis=0), points.max(axis=0)]) == pytest.approx(
        np.array([[0, 0, 0], [6, 4, 2.6]]), abs=0.02
    )
    assert not inside(points, ((1, 2), (2.5, 3.5), (-1, 3)), 0.03).any()
    assert "furniture is unknown" in Planner(loaded).plan(ASKED).warnings[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"image": "gone.pgm"}, "gone.pgm"),
        ({"resolution": 0}, "resolution"),
        ({"free_thresh": 0}, "no free cell"),
    ],
)
def test_a_bad_nav2_map_is_named(fields, message, tmp_path):
    with pytest.raises(MapError, match=message):
        load_map(savers.nav2(tmp_path, grid_pixels(), **fields))


def test_the_hospital_walls_stand_up_in_spite_of_their_header():
    plan = Planner(load_map(shared("maps/hospital_walls.dae"))).plan(ASKED)
    assert any("z is taken as up" in warning for warning in plan.warnings)
    assert np.ptp(plan.samples.points, axis=0)[:2] == pytest.approx([25, 57], abs=2)

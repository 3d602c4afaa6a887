"""Slow, plain calculations that share no code with the product."""

import itertools

import numpy as np


def sees(corners, position, points, normals, max_range=np.inf, max_incidence=90.0):
    """Möller-Trumbore in float64, from each point towards the sensor."""
    edge1, edge2 = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    seen = np.zeros(len(points), bool)
    for i, (point, normal) in enumerate(zip(points, normals, strict=True)):
        distance = np.linalg.norm(position - point)
        if distance > max_range or (position - point) @ normal <= distance * np.cos(
            np.radians(max_incidence)
        ):
            continue
        start = point + 1e-4 * normal
        ray, offset = position - start, start - corners[:, 0]
        h, q = np.cross(ray, edge2), np.cross(offset, edge1)
        with np.errstate(divide="ignore", invalid="ignore"):
            u, v, t = np.array([(offset * h).sum(1), q @ ray, (edge2 * q).sum(1)]) / (edge1 * h).sum(1)
            seen[i] = not ((u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < 1)).any()
    return seen


def choices(candidates, k):
    return (list(rows) for rows in itertools.combinations(range(candidates), min(k, candidates)))


def covered_weight(visible, rows, weights):
    return weights[visible[rows].any(axis=0)].sum()


def exposed_weight(exposure, rows, weights, threshold):
    return weights[exposure[sorted(rows)].sum(axis=0) > threshold].sum()


def radius_of(distance, rows, weights, coverage):
    nearest = distance[rows].min(axis=0)
    need = coverage * weights.sum() * (1 - 1e-12)
    return next((r for r in [0, *sorted(nearest)] if weights[nearest <= r].sum() >= need), np.inf)


def random_entries(rng, shape):
    """Half of the time there are many ties, in numbers that add up exactly."""
    return rng.integers(1, 6, shape) / 4 if rng.random() < 0.5 else rng.uniform(0.01, 1.3, shape)


def random_case(seed, most_candidates=11, most_samples=150):
    """A table with duplicate and empty rows, a count that may be too high, and weights that may be 0."""
    rng = np.random.default_rng(seed)
    candidates, samples = rng.integers(1, most_candidates + 1), rng.integers(1, most_samples)
    visible = rng.random((candidates, samples)) < rng.uniform(0.05, 0.6)
    if seed % 3 == 0:
        visible[rng.integers(candidates)] = visible[0]
        visible[rng.integers(candidates)] = False
    weights = [np.ones(samples), rng.integers(0, 4, samples) * 1.0, rng.random(samples) * 1e-3][seed // 3 % 3]
    return rng, visible, int(rng.integers(1, 5)) if seed % 10 else int(candidates) + 2, weights


def blocked(corners, starts, ends):
    """The same test for many rays, a triangle at a time."""
    rays, hit = ends - starts, np.zeros(len(ends), bool)
    for a, b, c in corners:
        h, q = np.cross(rays, c - a), np.cross(starts - a, b - a)
        with np.errstate(divide="ignore", invalid="ignore"):
            u, v, t = np.array([((starts - a) * h).sum(1), (q * rays).sum(1), q @ (c - a)]) / (h @ (b - a))
            hit |= (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < 1)
    return hit


def irradiance(
    corners, centre, points, normals, watts, length=0.0, axis=(0, 0, 1), pieces=60, limits=(np.inf, 90)
):
    """W/m² from a point lamp, or from a tube as many small pieces."""
    total = np.zeros(len(points))
    for along in ((np.arange(pieces) + 0.5) / pieces - 0.5) * length if length else [0]:
        rays = centre + along * np.array(axis) - points
        r = np.linalg.norm(rays, axis=1)
        cosine, sine = (rays * normals).sum(1) / r, np.linalg.norm(np.cross(rays, axis), axis=1) / r
        lit = np.flatnonzero((cosine > np.cos(np.radians(limits[1]))) & (r <= limits[0]))
        lit = lit[~blocked(corners, (points + 1e-4 * normals)[lit], (points + rays)[lit])]
        intensity = watts / pieces * sine / np.pi**2 if length else watts / (4 * np.pi)
        total[lit] += (intensity * cosine / r**2)[lit]
    return total


def least_clearance(mesh, line, low=0.06, high=1.0):
    """The least level distance from a line on the floor to the mesh's slices between two heights."""
    import trimesh

    steps = [
        np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / 0.005))
        for a, b in itertools.pairwise(np.array(line))
    ]
    points, least = np.concatenate(steps)[:, :2], np.inf
    solid = trimesh.Trimesh(mesh.points, mesh.triangles, process=False)
    for z in np.linspace(low, high, 8):
        for a, b in trimesh.intersections.mesh_plane(solid, [0, 0, 1], [0, 0, z])[:, :, :2]:
            share = np.clip((points - a) @ (b - a) / max((b - a) @ (b - a), 1e-18), 0, 1)
            least = min(least, np.linalg.norm(points - a - share[:, None] * (b - a), axis=1).min())
    return least


def in_image(position, orientation, points, hfov, vfov, width=1920, density=0.0):
    """Projects through a camera matrix in the ROS optical frame: x right, y down, z forward."""
    from scipy.spatial.transform import Rotation

    optical = Rotation.from_quat(orientation) * Rotation.from_quat([-0.5, 0.5, -0.5, 0.5])
    x, y, z = optical.inv().apply(points - np.array(position)).T
    focal = width / 2 / np.tan(np.radians(hfov / 2))
    height = 2 * focal * np.tan(np.radians(vfov / 2))
    u, v = focal * x / z + width / 2, focal * y / z + height / 2
    return (z > 0) & (u >= 0) & (u <= width) & (v >= 0) & (v <= height) & (focal / z >= density)


def in_sight(corners, position, points, normals, max_incidence=90.0):
    rays = np.array(position) - points
    facing = (rays * normals).sum(1) > np.linalg.norm(rays, axis=1) * np.cos(np.radians(max_incidence))
    return facing & ~blocked(corners, points + 1e-3 * normals, points + rays)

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

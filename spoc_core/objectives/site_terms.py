"""The site's requirements as the solvers take them."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spoc_core.arrays import Array
from spoc_core.errors import TooLargeError
from spoc_core.sensors import CoverageTable, Poses
from spoc_core.settings import Settings
from spoc_core.solvers.ruled import Quota
from spoc_core.solvers.rules import Rules
from spoc_core.solvers.tables import as_need
from spoc_core.solvers.terms import Terms

_MOST_CLASHES = 5e7


def terms_for(table: CoverageTable, settings: Settings, reachable: Array) -> Terms:
    """No quota asks for more than the `reachable` samples of its zone."""
    quotas = []
    for zone, inside in zip(settings.zones, table.samples.zones.T, strict=True):
        if zone.coverage and (most := np.count_nonzero(inside & reachable)):
            quotas.append(Quota(inside * 1.0, min(as_need(zone.coverage, inside * 1.0), most)))
    return Terms(table.samples.weights, tuple(quotas), _rules(table.poses, settings))


def _rules(poses: Poses, settings: Settings) -> Rules:
    places, sites = poses.places()
    clashes = None
    if spacing := settings.min_spacing or (settings.has_redundancy and len(places) < len(poses)) * 1e-9:
        tree, apart = KDTree(places), spacing * (1 - 1e-12)
        if tree.count_neighbors(tree, apart) > _MOST_CLASHES:
            raise TooLargeError("Too many pairs of candidates are within `min_spacing`. Lower `candidates`.")
        pairs = tree.sparse_distance_matrix(tree, apart, output_type="ndarray")
        clashes = sparse.csr_array(
            (np.ones(len(pairs), bool), (pairs["i"], pairs["j"])), (len(places), len(places))
        )
    if settings.budget is None:
        return Rules(None if clashes is None else sites, clashes)
    prices = np.array([0.0, *(model.price or 0.0 for model in settings.sensor_models)])[poses.models]
    return Rules(None if clashes is None else sites, clashes, prices, settings.budget)

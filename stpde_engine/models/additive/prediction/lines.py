"""The mean along a line. One that was observed is a site, with terms of its own."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ....core.arrays import Floats, Ints, Shapes
from ....core.field import Moments
from ....fem.sampling import at_points, on_lines
from ..model import Model
from ..places import Places
from ..queries import Query
from ..result import Result
from ..sites import Points
from .predictor import Means

_PROBES, _SAME = 4, 1e-6  # random sums of the weights, which tell any two lines apart


def like_sites(model: Model, nodes: sparse.csr_array) -> Ints:
    """The site that gives the same weights to the nodes as each of these rows, or −1."""
    probes = np.random.default_rng(0).standard_normal((nodes.shape[1], _PROBES))
    distance, site = KDTree(model.sites.nodes @ probes).query(nodes @ probes)
    return np.where(distance < _SAME, site, -1)


def at_new_lines(
    field: Result, query: Query, lines: Shapes, covariates: Floats
) -> tuple[Moments, Places]:
    """The map's arithmetic mean. But if lines were observed, a new one is read as those were."""
    predictor, mesh = field.predictor, field.model.geometry.mesh
    xy, average = on_lines(mesh, lines)
    points = Points(at_points(mesh, xy), np.full(len(xy), -1))
    places, ones = predictor.places(points).averaged(average), np.ones(len(lines))
    nodes = np.diff(field.model.sites.nodes.indptr)[: len(predictor.sites.stations)]
    plain = ones * (nodes.max(initial=0) <= mesh.cells.shape[1])
    means = Means.of(points, average, places, field.conditions.solver, ones)
    return predictor.of_means(query, means, covariates, field.response, plain), places

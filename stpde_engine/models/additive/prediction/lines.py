"""The mean along a line. One that was observed is a site, with terms of its own."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ....core.arrays import Floats, Ints
from ....core.field import Moments
from ..model import Model
from ..places import Places
from ..queries import Query
from ..solvers.solver import Solver
from .predictor import Predictor

_PROBES, _SAME = 4, 1e-6  # random sums of the weights, which tell any two lines apart


def like_sites(model: Model, nodes: sparse.csr_array) -> Ints:
    """The site that gives the same weights to the nodes as each of these rows, or −1."""
    probes = np.random.default_rng(0).standard_normal((nodes.shape[1], _PROBES))
    distance, site = KDTree(model.sites.nodes @ probes).query(nodes @ probes)
    return np.where(distance < _SAME, site, -1)


def at_new_lines(
    predictor: Predictor, solver: Solver, query: Query, places: Places, covariates: Floats
) -> Moments:
    moments = predictor.surface.moments(query, places, covariates)
    shared = solver.variances(places).read(query, sparse.eye_array(len(places), format="csr"))
    own = query.by_time(predictor.model.own_variances(query.times))
    return Moments(moments.mean, moments.variance + shared + own)

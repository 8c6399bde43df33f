"""The mean along a line. One that was observed is a site, with terms of its own."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints, Shapes
from ...core.field import Moments
from ...core.threads import Once
from ...fem.sampling import on_lines
from .model import Model
from .places import Places
from .prediction.predictor import Means
from .queries import Query
from .result import Result

_PROBES, _SAME = 4, 1e-6  # random sums of the weights, which tell any two lines apart


def like_sites(model: Model, nodes: sparse.csr_array) -> Ints:
    """The site that gives the same weights to the nodes as each of these rows, or −1."""
    probes = np.random.default_rng(0).standard_normal((nodes.shape[1], _PROBES))
    distance, site = KDTree(model.sites.nodes @ probes).query(nodes @ probes)
    return np.where(distance < _SAME, site, -1)


def along(
    field: Result, query: Query, lines: Shapes, site: Ints, covariates: Floats
) -> tuple[Moments, Places]:
    """Either each line has its `site`, or none has."""
    predictor, mesh = field.predictor, field.model.geometry.mesh

    @Once
    def means() -> Means:
        xy, average = on_lines(mesh, lines)
        return predictor.means(predictor.points(xy), average, field.conditions.solver, has_own=True)

    if site[0] < 0:
        found, places = predictor.of_links(query, means(), covariates), means().places
    else:
        found, places = predictor.at_sites(query, site, covariates), field.model.sites.take(site)
    is_flat = field.response.link == "identity" and not field.model.is_exact_at_points
    if is_flat or field.means != "plain":
        return found, places
    excess = predictor.excess(query, means(), field.response)
    return Moments(found.mean + excess, found.variance), places

"""A map's variances between the nodes, where a closed form follows more than the mesh can.

Working each out from all the rows would take minutes. But only the rows around a triangle make
the variance within it depart from the plane through its corners, so those alone are kriged from.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ....core.arrays import Floats, Ints
from ....core.threads import in_parallel, shares
from ....fem.sampling import Sampling, corners_of
from ....linalg.dense import whiten_all
from ..model import Model
from ..spaces.open_matern import OpenMatern

_NEAR = 32  # rows for each triangle
_ENTRIES = 400_000  # at a time, so that they stay in the cache


def within_triangles(
    model: Model,
    rows: Sampling,
    noise: Floats,
    points: sparse.csr_array,
    times: Floats,
    plane: Floats,
) -> Floats:
    """`points` weigh the nodes, and `plane` (times, points) is interpolated from the nodes'."""
    nodes, values = model.geometry.xy, model.values
    spaces = {s: terms for s, terms in model.spaces.items() if isinstance(s, OpenMatern)}
    where, when = (rows.space @ nodes)[rows.site], (rows.time @ model.clock.times)[rows.slot]
    noise, tree = noise + model.own_variances(when), KDTree(where)
    corners, weights = corners_of(points)
    prior = sum(
        space.at_offsets(values, model.geometry, np.zeros(2)) * model.variances_in_time(t, times)
        for space, t in spaces.items()
    )

    def of_run(some: Ints) -> Floats:
        triangles, own = np.unique(corners[some], axis=0, return_inverse=True)
        near = tree.query(nodes[triangles].mean(axis=1), range(1, min(_NEAR, tree.n) + 1))[1]
        xy, among = where[near], noise[near, None] * np.eye(near.shape[1])
        in_time = {s: model.in_time(terms, when[near], times) for s, terms in spaces.items()}
        for space, terms in spaces.items():
            in_space = space.at_offsets(values, model.geometry, xy[:, None] - xy[:, :, None])
            among += in_space * model.in_time(terms, when[near], when[near])
        whiten = whiten_all(among)

        def kriged(places: Floats, triangle: Ints) -> Floats:
            offsets = xy[triangle] - places[:, None]
            towards = sum(
                space.at_offsets(values, model.geometry, offsets)[..., None] * each[triangle]
                for space, each in in_time.items()
            )
            white = whiten[triangle] @ towards
            return np.maximum(prior - np.einsum("prt,prt->pt", white, white), 1e-12 * prior)

        at_corners = kriged(nodes[triangles.ravel()], np.arange(len(triangles)).repeat(3))
        flat = np.einsum("pc,pct->pt", weights[some], at_corners.reshape(-1, 3, len(times))[own])
        # Farther rows take a share of that variance, and the other terms add to it.
        left = np.minimum(plane[:, some].T / np.maximum(flat, 1e-100), 1)
        return left * (kriged(points[some] @ nodes, own) - flat)

    order = np.lexsort(corners.T)
    runs = shares(len(order), len(order) * _NEAR * (_NEAR + len(times)) // _ENTRIES + 1)
    found = plane.copy()
    found[:, order] += np.concatenate(in_parallel(of_run, [order[run] for run in runs])).T
    return found

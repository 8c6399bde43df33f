"""How the map's errors go with that at one place and time, for known coefficients."""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.observations import Support
from ...fem.sampling import sample
from .atlas import Atlas
from .draws import Conditions
from .model import node_places
from .pairing import Grid
from .spatial import Own, Places


def correlation(
    atlas: Atlas,
    conditions: Conditions,
    nodes: sparse.csr_array,
    times: Floats,
    anchor: Support,
    *,
    prior: bool,
) -> Floats:
    """Of the terms that places share. `nodes` gives the places as weights of the mesh's nodes."""
    model, rows, when = atlas.model, conditions.sampling, anchor.mid_time
    everywhere = node_places(atlas.sites)
    there = sample(model.geometry.mesh, model.knots, anchor).space
    anchored = Places(there, sparse.csr_array((1, model.sites)))
    shared = {space: terms for space, terms in model.spaces.items() if space != Own()}
    in_space = {
        space: space.at(everywhere) @ model.covariances[space].times(space.at(anchored).T.toarray())
        for space in shared
    }

    def with_anchor(at: Floats) -> Floats:
        parts = (np.outer(model.in_time(shared[s], at - when), in_space[s]) for s in shared)
        return sum(parts, np.zeros((len(at), len(everywhere))))

    times = np.r_[when, times]
    covariance = with_anchor(times)
    if prior:
        variance = np.zeros_like(covariance)
        for space, terms in shared.items():
            variance += model.in_time(terms, np.zeros(1)) * model.prior_variances(space, everywhere)
    else:
        at_rows = rows.measure(with_anchor(model.knots.inner)[..., None])
        explained = conditions.solver.solve(at_rows).coefficients()
        covariance -= model.on_grid(explained, everywhere, times)[..., 0]
        variance = atlas.maps().nodes.read(model, Grid(times), everywhere.nodes)
    # Variances are interpolated between the nodes, so they are scaled to be exact at the anchor.
    exact, interpolated = (float((there @ each[0])[0]) for each in (covariance, variance))
    spread = exact * np.sqrt(variance[1:] @ nodes.T / max(interpolated, 1e-300))
    return np.clip(covariance[1:] @ nodes.T / np.where(spread > 0, spread, np.nan), -1, 1)

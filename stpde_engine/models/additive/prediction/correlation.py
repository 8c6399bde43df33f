"""How the map's errors go with that at one place and time, for known coefficients."""

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.observations import Support
from ....fem.sampling import sample
from ..places import Places
from ..queries import Grid
from .draws import Conditions
from .predictor import Predictor


def correlation(
    predictor: Predictor,
    conditions: Conditions,
    nodes: sparse.csr_array,
    times: Floats,
    anchor: Support,
    *,
    prior: bool,
) -> Floats:
    """Of the terms that places share. `nodes` gives the places as weights of the mesh's nodes."""
    model, rows, when = predictor.model, conditions.sampling, anchor.mid_time
    everywhere, there = (
        model.sites.mesh_nodes(),
        sample(model.geometry.mesh, model.clock, anchor).space,
    )
    anchored = Places(there, sparse.csr_array((1, len(model.sites))))
    shared = {space: terms for space, terms in model.spaces.items() if space.lives_on != "sites"}
    in_space = {space: model.covariances[space].with_places(anchored) for space in shared}

    def with_anchor(places: Places, at: Floats) -> list[tuple[Floats, Floats]]:
        """For each space: the covariance at the times, and that at the places."""
        return [
            (
                model.in_time(terms, at, when)[:, 0],
                (model.covariances[s].read(places) @ in_space[s])[:, 0],
            )
            for s, terms in shared.items()
        ]

    times = np.r_[when, times]
    zeros = np.zeros((len(times), len(everywhere)))
    covariance = sum((np.outer(*pair) for pair in with_anchor(everywhere, times)), zeros)
    if prior:
        parts = (
            np.outer(
                model.variances_in_time(terms, times), model.covariances[s].variances(everywhere)
            )
            for s, terms in shared.items()
        )
        variance = sum(parts, zeros)
    else:
        pairs = with_anchor(model.sites, conditions.method.times(model))
        at_rows = sum(
            ((rows.time @ t)[rows.slot] * s[rows.site] for t, s in pairs), np.zeros(len(rows))
        )
        explained = conditions.solver.solve(at_rows[:, None]).fields()
        covariance = covariance - explained.on_grid(everywhere, times)[..., 0]
        variance = predictor.maps().nodes.read(Grid(times), everywhere.nodes)
    # Variances are interpolated between the nodes, so they are scaled to be exact at the anchor.
    exact, interpolated = (float((there @ each[0])[0]) for each in (covariance, variance))
    spread = exact * np.sqrt(variance[1:] @ nodes.T / max(interpolated, 1e-300))
    return np.clip(covariance[1:] @ nodes.T / np.where(spread > 0, spread, np.nan), -1, 1)

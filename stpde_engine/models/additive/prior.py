"""The model's covariance between any points, as the design of a network needs it."""

import numpy as np

from ...core.arrays import Floats
from ...core.field import Prior
from ...fem.sampling import at_points
from .model import Model
from .places import Places
from .spaces.coupled import Coupled
from .spaces.learned import Learned
from .spaces.space import Space


def prior_of(model: Model, times: Floats, bands: Floats) -> Prior:
    shared, sizes, own = [], [], np.zeros(len(bands))
    for space, terms in model.spaces.items():
        size, plain = np.tensordot(bands, model.in_time(terms, times, times), 2), _plain(space)
        own += size * max(space.own_share, plain.own_share)
        if plain.lives_on != "sites":
            shared.append(plain)
            sizes.append(size)
    loads = np.reshape(sizes, (len(shared), len(bands))).T

    def places(xy: Floats) -> Places:
        return Places.of_sites(at_points(model.geometry.mesh, xy))

    def between(first: Floats, second: Floats) -> Floats:
        here, there = places(first), places(second)
        each = [
            s.covariance(model.values, model.geometry, there).towards_sites(here) for s in shared
        ]
        return np.tensordot(loads, np.reshape(each, (len(shared), len(first), len(second))), 1)

    def variances(xy: Floats) -> Floats:
        here = places(xy)
        each = [s.covariance(model.values, model.geometry, here).variances(here) for s in shared]
        return loads @ np.reshape(each, (len(shared), len(xy)))

    return Prior(between, variances, own)


def _plain(space: Space) -> Space:
    """A new station has no record to learn from, and measures only the mapped value."""
    return _plain(space.base) if isinstance(space, Coupled | Learned) else space

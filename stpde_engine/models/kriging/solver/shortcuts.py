"""Fast variances for cubes. In full, each costs the square of the neighbourhood's size.

In a rough field the variance depends on the nearest rows only, so narrow patches give it. In a
smooth or noisy one it depends on many rows, but then it varies slowly and can be interpolated.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....core.arrays import Floats
from ..points import Layout, distinct
from .cubes import explained_cube
from .interface import Stencil
from .patches import NARROW, Patches
from .systems import Systems

Explained = Callable[[Floats, Floats, Stencil], Floats]

_NODES_PER_SPACING = 4  # enough to follow the dip of the variance around each site
_TRIALS = 12  # each costs one wide factor
_CLOSE_ENOUGH = 0.03  # the mean relative error of the variance


def best_shortcut(wide: Systems) -> Explained:
    """Whichever way of finding c'K⁻¹c is true to `wide` at a few places among the rows."""
    rows, covariance = wide.rows, wide.covariance
    narrow = Systems(rows, covariance, Patches(wide.patches.surroundings, NARROW), wide.columns)
    random = np.random.default_rng(0)
    trials = rows.points[random.integers(len(rows), size=_TRIALS)]
    trials[:, :2] += random.uniform(-0.5, 0.5, (_TRIALS, 2)) * rows.layout.spacing  # nosec B311

    def variances(way: Explained) -> Floats:
        explained = [way(point[None, :2], point[2:], Stencil()).item() for point in trials]
        return np.maximum(covariance.sill - np.array(explained), 1e-12 * covariance.sill + 1e-300)

    def error(way: Explained) -> float:
        return float(np.abs(np.log(variances(way) / truth)).mean())

    truth = variances(partial(explained_cube, wide))
    near, between = partial(explained_cube, narrow), partial(_interpolated, wide)
    missed = error(near)
    return near if missed < _CLOSE_ENOUGH or missed < error(between) else between


def _interpolated(wide: Systems, xy: Floats, times: Floats, stencil: Stencil) -> Floats:
    at_nodes = partial(explained_cube, wide, times=times, stencil=stencil)
    return on_lattice(at_nodes, wide.rows.layout, _NODES_PER_SPACING, xy)


def on_lattice(
    function: Callable[[Floats], Floats], layout: Layout, per_spacing: int, xy: Floats
) -> Floats:
    """(times, places), bilinear between nodes that the data fix, so that tiles agree."""
    pitch = layout.spacing / per_spacing
    origin = layout.corner[:2] - pitch / np.pi  # off the sites, which have nuggets of their own
    below, fraction = np.divmod((xy - origin) / pitch, 1)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None]
    nodes, node = distinct((below + corners).reshape(-1, 2))
    weights = np.where(corners, fraction, 1 - fraction).prod(axis=2)
    at_nodes = function(origin + nodes * pitch)
    values = np.zeros((len(at_nodes), len(xy)))
    for weight, index in zip(weights, node.reshape(4, -1), strict=True):
        values += weight * at_nodes[:, index]
    return values

"""Covariances between the places of a cube and the rows of several patches, evaluated once.

A row enters a target's covariance only through its site and its lag from the target's time. Sites
that are visited regularly repeat both, so a few hundred features serve every time in the cube.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ....core.arrays import Floats, Ints
from ..covariance.kinds import Covariance
from ..covariance.terms import Product
from ..points import distinct
from .interface import Stencil

# Numbers per chunk of features: small enough to stay in the processor's cache.
_CHUNK = 60_000


class Features:
    """The distinct (site, lag) pairs between groups of rows and each group's target times."""

    def __init__(self, groups: Sequence[tuple[Floats, Floats]], stencil: Stencil) -> None:
        self.sites, site = distinct(np.concatenate([points[:, :2] for points, _ in groups]))
        offsets = np.array(stencil.offsets)[:, None, None]
        lags = [np.abs(times[:, None] + offsets - points[:, 2]) for points, times in groups]
        sites = np.split(site, np.cumsum([len(points) for points, _ in groups])[:-1])
        values, lag = np.unique(np.concatenate([u.ravel() for u in lags]), return_inverse=True)
        site = np.concatenate([np.resize(s, u.size) for s, u in zip(sites, lags, strict=True)])
        keys, index = np.unique(site * len(values) + lag, return_inverse=True)
        self.site, self.lag = keys // len(values), values[keys % len(values), None]
        parts = np.split(index, np.cumsum([u.size for u in lags])[:-1])
        # For each group, the feature of each (offset, time, row).
        self.index: list[Ints] = [p.reshape(u.shape) for p, u in zip(parts, lags, strict=True)]

    def __len__(self) -> int:
        return len(self.site)

    def chunks(self, covariance: Covariance, xy: Floats) -> Iterator[tuple[slice, Floats]]:
        """Runs of places, each with its features shaped (features, places)."""
        products = [term for term in covariance.terms if isinstance(term, Product)]
        joint = [term for term in covariance.terms if not isinstance(term, Product)]
        factors = [term.in_time(self.lag) for term in products]
        width = max(_CHUNK // len(self), 64)
        for start in range(0, len(xy), width):
            places = slice(start, start + width)
            h = covariance.distances(self.sites, xy[places])
            values = np.zeros((len(self), h.shape[1]))
            for term, factor in zip(products, factors, strict=True):
                values += factor * term.space(h)[self.site] if term.space else factor
            for other in joint:
                values += other(h[self.site], self.lag)
            yield places, values

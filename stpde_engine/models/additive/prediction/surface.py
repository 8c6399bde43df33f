"""The posterior mean, and what its error owes to the coefficients of the design's columns."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.field import Moments
from ..fields import Fields
from ..model import Model
from ..places import Places
from ..posterior import Posterior
from ..queries import Query

_ENTRIES = 8_000_000  # of the coefficients' errors held at a time


@dataclass(frozen=True, eq=False)
class Surface:
    """The coefficients' error is `root` times independent normals; the terms' is `responses`."""

    model: Model
    terms: Fields
    coefficients: Floats
    root: Floats
    responses: Fields

    @classmethod
    def of(cls, posterior: Posterior, baseline: Floats) -> "Surface":
        covariance = posterior.covariance + posterior.owed_to_gains
        sizes = np.sqrt(covariance.diagonal())
        sizes[sizes == 0] = 1
        squares, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
        root = sizes[:, None] * axes * np.sqrt(squares.clip(min=0))
        smooths, found = posterior.solution.fields(), posterior.coefficients
        return cls(
            posterior.model,
            smooths.mixed(np.r_[-found, 1][:, None]),
            found + np.pad(baseline, (0, len(found) - len(baseline))),
            root,
            smooths.mixed(np.pad(-root, [(0, 1), (0, 0)])).rounded(),
        )

    def columns(self, query: Query, places: Places, covariates: Floats) -> Floats:
        design = self.model.design
        nodes = query.by_place(places.nodes) if design.effects else places.nodes
        return design.columns(covariates, nodes)

    def moments(self, query: Query, places: Places, covariates: Floats) -> Moments:
        """The variance is only the coefficients' share."""
        columns = self.columns(query, places, covariates)
        mean = query.fields(self.terms, places)[..., 0] + columns @ self.coefficients
        variance, batch = np.zeros_like(mean), max(_ENTRIES // max(mean.size, 1), 1)
        for first in range(0, len(self.root), batch):
            some = slice(first, first + batch)
            errors = query.fields(self.responses.take(some), places) + columns @ self.root[:, some]
            variance += np.einsum("...k,...k->...", errors, errors)
        return Moments(mean, variance)

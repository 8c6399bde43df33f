"""The posterior mean, and what its error owes to the coefficients of the design's columns."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.field import Moments
from .model import Coefficients, Model
from .pairing import Pairing
from .posterior import Posterior
from .spatial import Places

_ENTRIES = 8_000_000  # of the coefficients' errors held at a time


@dataclass(frozen=True, eq=False)
class Surface:
    """The coefficients' error is `root` times independent normals; the terms' is `responses`."""

    model: Model
    terms: Coefficients
    coefficients: Floats
    root: Floats
    responses: Coefficients

    @classmethod
    def of(cls, posterior: Posterior, baseline: Floats) -> "Surface":
        sizes = np.sqrt(posterior.covariance.diagonal())
        sizes[sizes == 0] = 1
        squares, axes = np.linalg.eigh(posterior.covariance / np.outer(sizes, sizes))
        root = sizes[:, None] * axes * np.sqrt(squares.clip(min=0))
        smooths, found = posterior.solution.coefficients(), posterior.coefficients
        return cls(
            posterior.model,
            [each @ np.r_[-found, 1][:, None] for each in smooths],
            found + np.pad(baseline, (0, len(found) - len(baseline))),
            root,
            [(each[..., :-1] @ -root).astype(np.float32) for each in smooths],
        )

    def columns(self, pairing: Pairing, places: Places, covariates: Floats) -> Floats:
        design = self.model.design
        nodes = pairing.by_place(places.nodes) if design.effects else places.nodes
        return design.columns(covariates, nodes)

    def mean(self, pairing: Pairing, places: Places, covariates: Floats) -> Floats:
        effects = self.columns(pairing, places, covariates) @ self.coefficients
        return pairing.terms(self.model, self.terms, places)[..., 0] + effects

    def moments(self, pairing: Pairing, places: Places, covariates: Floats) -> Moments:
        """The variance is only the coefficients' share."""
        columns = self.columns(pairing, places, covariates)
        mean = pairing.terms(self.model, self.terms, places)[..., 0] + columns @ self.coefficients
        variance, batch = np.zeros_like(mean), max(_ENTRIES // max(mean.size, 1), 1)
        for first in range(0, len(self.root), batch):
            some = slice(first, first + batch)
            errors = pairing.terms(self.model, [each[..., some] for each in self.responses], places)
            errors = errors + columns @ self.root[:, some]
            variance += np.einsum("...k,...k->...", errors, errors)
        return Moments(mean, variance)

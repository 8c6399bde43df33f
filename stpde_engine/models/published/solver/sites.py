"""The site back end: the unknowns are only those combinations of nodes that the data can see.

One eigendecomposition makes the penalty diagonal for every mode and every λ. Eliminating the
unseen combinations then leaves one small dense matrix for each mode: the Schur complement.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.threads import filled
from ....fem.sampling import Sampling
from ....linalg.multifrontal import inverse
from ..penalty import Smoothing, SpacePenalty, TimePenalty
from .frames import Frame, in_space
from .interpolation import at_each
from .shapes import Shapes

RANK_CUT = 1e-10  # of the largest singular value: below it, a site only repeats the others


class SiteSpace:
    def __init__(self, space: SpacePenalty, time: TimePenalty, sampling: Sampling) -> None:
        self.space, self.time, self.sampling = space, time, sampling
        self.roughness, self.eigenfunctions = space.eigenpairs
        # Sites that share a triangle are not independent, so work in the span of their rows.
        at_sites = sampling.space @ self.eigenfunctions
        left, sizes, right = np.linalg.svd(at_sites, full_matrices=False)
        kept = sizes > RANK_CUT * sizes[0]
        self.to_sites = left[:, kept] * sizes[kept]
        self.seen = np.ascontiguousarray(right[kept].T)  # (eigenfunctions, unknowns), orthonormal
        self.size = int(kept.sum())
        one_each = sparse.eye_array(len(left), format="csr")
        self._design = replace(sampling, space=one_each).design()

    def observe(self, splines: Floats) -> Floats:
        return self._design @ in_space(self.to_sites, splines).reshape(-1, splines.shape[-1])

    def gather(self, rows: Floats) -> Floats:
        at_sites = (self._design.T @ rows).reshape(-1, len(self.to_sites), rows.shape[-1])
        return in_space(self.to_sites.T, at_sites)

    def penalty(self, smoothing: Smoothing) -> "SitePenalty":
        return SitePenalty(self, smoothing)


class SitePenalty:
    """Constants can have infinite prior variance, so theirs is split in two: a finite part that
    joins the kernel, and the remainder, which is added by Woodbury's identity."""

    def __init__(self, sites: SiteSpace, smoothing: Smoothing) -> None:
        self.sites, self.smoothing = sites, smoothing
        self._flat = flat = sites.space.flat.shape[1]
        in_time = smoothing.time * sites.time.stiffness
        rough = smoothing.space * sites.roughness
        floor = rough[flat]
        rough[:flat] = floor
        self._variances = 1 / (in_time[:, None] + rough)  # (modes, eigenfunctions)
        self._in_time = in_time

        def with_finite_levels(stiffness: float) -> Floats:
            return inverse(_weighted_gram(sites.seen, 1 / (stiffness + rough)))

        self._precisions = at_each(with_finite_levels, in_time, sites.size)
        remainders = (in_time * (in_time + floor) / floor)[:, None, None] * np.eye(flat)
        pulled = sites.seen[:flat] @ self._precisions
        self._level_variances = np.linalg.inv(remainders + pulled @ sites.seen[:flat].T)
        self._levels = self._level_variances @ pulled
        for precision, left, right in zip(self._precisions, pulled, self._levels, strict=True):
            precision -= np.dot(left.T, right)

    def apply(self, fields: Floats) -> Floats:
        return self._precisions @ fields

    def blocks(self, frame: Frame, site_weights: Floats) -> "SiteBlocks":
        # A function of the frame borrows the penalty of the mode that is about as stiff.
        frequency = self.sites.time.stiffness**0.25
        nearest = np.abs(frame.stiffness[:, None] ** 0.25 - frequency).argmin(axis=1)

        def inverted(index: int) -> Floats:
            data = _weighted_gram(self.sites.to_sites, site_weights[:, index])
            return inverse(data + self._precisions[nearest[index]])

        return SiteBlocks(filled((len(frame), *self._precisions.shape[1:]), inverted))

    def time_share(self, fields: Floats) -> Floats:
        """As in `NodePenalty`."""
        shares = self._in_time[:, None] * self._variances
        shares[:, : self._flat] = self._in_time[:, None] > 0
        return in_space(self.sites.seen.T, shares[:, :, None] * self._extend(fields))

    def to_nodes(self, fields: Floats, unseen: Floats | float = 0.0) -> Floats:
        return in_space(self.sites.eigenfunctions, self._extend(fields) + unseen)

    def from_nodes(self, loads: Floats) -> tuple[Floats, Floats | float]:
        """A right-hand side for the unknowns, and the part of the solution that no site sees."""
        loads = in_space(self.sites.eigenfunctions.T, loads)
        on_levels = loads[:, : self._flat]
        free = self._variances[:, :, None] * loads
        seen = in_space(self.sites.seen.T, free)
        reduced = self._precisions @ seen + self._levels.transpose(0, 2, 1) @ on_levels
        unseen = free - self._variances[:, :, None] * in_space(self.sites.seen, reduced)
        unseen[:, : self._flat] += self._level_variances @ on_levels - self._levels @ seen
        return reduced, unseen

    def smoothest_shapes(self) -> Floats:
        """For each unknown, the least rough sum of eigenfunctions that the sites see as it."""
        shapes = self._variances[0, :, None] * (self.sites.seen @ self._precisions[0])
        shapes[: self._flat] += self._levels[0]
        return shapes

    def shapes(self) -> Shapes:
        """What lets every spline take the same shape between the sites, the smoothest one."""
        sites, shapes = self.sites, self.smoothest_shapes()
        roughness = _weighted_gram(shapes, sites.roughness)
        return Shapes(roughness, shapes.T @ shapes, partial(_weighted_gram, sites.to_sites))

    def _extend(self, fields: Floats) -> Floats:
        """The least penalised sum of eigenfunctions that the sites see as `fields`."""
        result = self._variances[:, :, None] * in_space(self.sites.seen, self.apply(fields))
        result[:, : self._flat] += self._levels @ fields
        return result


class SiteBlocks:
    def __init__(self, inverted: Floats) -> None:
        self._inverted = inverted

    def solve(self, right: Floats) -> Floats:
        return self._inverted @ right


def _weighted_gram(matrix: Floats, weights: Floats) -> Floats:
    scaled = matrix * np.sqrt(weights)[:, None]
    return scaled.T @ scaled

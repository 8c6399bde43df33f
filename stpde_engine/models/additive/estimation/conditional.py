"""The likelihood of each block's members given its other rows, with its slopes.

With W the inverse Cholesky factor of a block's covariance K, the members' rows of W, Wₘ, whiten
them. For a column z, let δ = Wₘ'Wₘz, and γ be the same of the given rows. Along a change Kᵢ the
slope is ½(δ'Kᵢ(δ + 2γ) − tr Wₘ'WₘKᵢ). The products of the vectors WₘKᵢ(γ + δ/√2) have Fisher's
information as their mean: for one block, that is the average information.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ....core.arrays import Floats
from ....linalg.dense import factorise, inverse_triangles
from ..axis import Axis
from .batch import Batch
from .kernels import Product

# Of a row's variance. If the rows before it leave less, slopes need double precision.
_SINGLE_FROM = 1e-4
_ROUNDING = 1e-13  # of a row's variance: less noise than this would not keep a block definite


class Conditional:
    """A batch under a sum of products and each row's own variance, whose slopes are `noises`."""

    def __init__(
        self,
        batch: Batch,
        products: Sequence[Product],
        noises: dict[str, Floats],
        own: Floats,
        columns: Floats,
    ) -> None:
        self.batch, self.noises = batch, noises
        root = np.zeros((*batch.is_row.shape, batch.is_row.shape[1]))
        # For each factor with derivatives: its axis and those, and the other's axis and values.
        self._factors: list[tuple[Axis, Mapping[str, Floats], Axis, Floats]] = []
        for in_space, in_time in products:
            root += batch.space.among_rows(in_space.value) * batch.time.among_rows(in_time.value)
            pair = (batch.space, in_space), (batch.time, in_time)
            for (axis, factor), (across, other) in (pair, pair[::-1]):
                if factor.derivatives:
                    single = other.value.astype(np.float32)
                    self._factors.append((axis, factor.derivatives, across, single))
        root.mT[~batch.is_row] = 0
        diagonal = np.einsum("bii->bi", root)
        diagonal += batch.padded(own, 1) + _ROUNDING * diagonal
        variances, self.log_determinant = diagonal.copy(), np.inf
        if not factorise(root):
            self.log_determinant = 2 * np.log(diagonal[batch.is_member]).sum()
            whiten = inverse_triangles(root)
            self._white = whiten @ batch.padded(columns)
            self.white = self._white[batch.is_member]
            single = np.min(diagonal**2 / variances) > _SINGLE_FROM
            self._whiten = whiten.astype(np.float32) if single else whiten

    def leave_one_out(self, mixing: Floats) -> tuple[Floats, Floats]:
        """Each row's error given the block's other rows, and its variance.

        `mixing` makes of the columns the residual, and then the errors of what was taken from it.
        """
        whiten, is_row = self._whiten, self.batch.is_row
        solved = (whiten.mT @ (self._white @ mixing).astype(whiten.dtype))[is_row].astype(float)
        own = np.einsum("bij,bij->bj", whiten, whiten)[is_row].astype(float)
        precision = np.maximum(own - np.vecdot(solved[:, 1:], solved[:, 1:]), 1e-6 * own)
        return solved[:, 0] / precision, 1 / precision

    def slopes(self, mixing: Floats, names: list[str]) -> tuple[Floats, Floats]:
        """The gradient, and the vectors (members, names) whose products are the information."""
        batch, whiten, first = self.batch, self._whiten, self.batch.first_member
        white = (self._white @ mixing).astype(whiten.dtype)
        members = whiten[:, first:] * batch.is_member[:, first:, None]
        delta = members.mT @ white[:, first:]
        gamma = whiten.mT @ white - delta
        weights = np.concatenate([members.mT, delta], axis=2) @ np.concatenate(
            [-members, (delta + 2 * gamma).mT], axis=1
        )
        probe = gamma[..., 0] + delta[..., 0] * whiten.dtype.type(0.5**0.5)
        gradient, images = np.zeros(len(names)), np.zeros((len(names), *probe.shape), probe.dtype)
        for axis, derivatives, across, other in self._factors:
            found = axis.slopes(
                list(derivatives.values()), weights, across.among_rows(other), probe
            )
            for name, (total, image) in zip(derivatives, found, strict=True):
                gradient[names.index(name)] += total / 2
                images[names.index(name)] += image
        for name in self.noises.keys() & names:
            change = batch.padded(self.noises[name])
            gradient[names.index(name)] = np.vdot(change, np.einsum("bii->bi", weights)) / 2
            images[names.index(name)] = change * probe
        whitened = members @ (images * batch.is_row).transpose(1, 2, 0)
        return gradient, whitened[batch.is_member[:, first:]].astype(float)

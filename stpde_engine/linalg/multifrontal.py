"""Sparse Cholesky factors of many matrices that share one pattern, and entries of their inverses.

The libraries that ship as wheels take one matrix at a time and offer no selected inverse. Here
each step of a multifrontal elimination (Duff and Reid 1983) is one dense product over the batch.
"""

from copy import copy

import numpy as np
from numpy.typing import DTypeLike

from ..core.arrays import Floats
from ..core.errors import ConvergenceError
from .dense import in_single, try_inverse_factors
from .dissection import Dissection

# Keeps a matrix that is singular to rounding definite; factors only ever precondition.
JITTER = 1e-13


def inverse_factors(matrices: Floats) -> Floats:
    """L⁻¹ for each positive definite matrix LL', of which only the lower triangle is read."""
    inverses, failed = try_inverse_factors(matrices, JITTER)
    if failed:
        raise ConvergenceError(
            "The equations are singular to working precision. Leave --lambda-space and "
            "--lambda-time out, or set a larger --mesh-size."
        )
    return inverses


def inverse(matrix: Floats) -> Floats:
    root = inverse_factors(matrix[None])[0]
    return root.T @ root


class Factors:
    """`entries` is (matrices, entries of the dissection)."""

    def __init__(self, dissection: Dissection, entries: Floats, storage: DTypeLike) -> None:
        self.dissection = dissection
        self.panels: list[Floats] = []  # L11⁻¹ above −L21 L11⁻¹, so that solving only multiplies
        updates: dict[int, Floats] = {}
        for index, front in enumerate(dissection.fronts):
            size, width = len(front.members), front.width
            dense = np.zeros((len(entries), size, size))
            dense[:, front.rows, front.columns] = entries[:, front.entries]
            for child, places in front.children:
                cells = (places[:, None] * size + places).ravel()
                for target, update in zip(dense, updates.pop(child), strict=True):
                    np.add.at(target.ravel(), cells, update.ravel())
            root = inverse_factors(dense[:, :width, :width])
            below = dense[:, width:, :width] @ root.transpose(0, 2, 1)
            updates[index] = dense[:, width:, width:] - below @ below.transpose(0, 2, 1)
            self.panels.append(np.concatenate([root, below @ -root], axis=1, dtype=storage))

    def rounded(self) -> "Factors":
        """In single precision."""
        single = copy(self)
        single.panels = [in_single(panel) for panel in self.panels]
        return single

    def solve(self, right: Floats) -> Floats:
        """Solve each matrix against its own columns: (matrices, size, columns)."""
        steps = list(zip(self.dissection.fronts, self.panels, strict=True))
        # With unknowns outermost, gathering a front copies whole rows.
        x = right.transpose(1, 0, 2)[self.dissection.order].astype(self.panels[0].dtype, order="C")
        for front, panel in steps:
            product = (panel @ x[front.pivots].transpose(1, 0, 2)).transpose(1, 0, 2)
            x[front.pivots] = product[: front.width]
            x[front.rest] += product[front.width :]
        for front, panel in reversed(steps):
            solved = panel.transpose(0, 2, 1) @ x[front.members].transpose(1, 0, 2)
            x[front.pivots] = solved.transpose(1, 0, 2)
        return x[self.dissection.rank].transpose(1, 0, 2)

    def log_determinant(self) -> float:
        """Summed over the batch."""
        diagonals = (np.einsum("bii->bi", panel[:, : panel.shape[2]]) for panel in self.panels)
        return -2 * float(sum(np.log(diagonal, dtype=float).sum() for diagonal in diagonals))

    def inverse_entries(self) -> Floats:
        """Selected inversion: the entries on the pattern, by Takahashi's equations."""
        fronts, count = self.dissection.fronts, len(self.panels[0])
        entries = np.empty((count, sum(len(front.entries) for front in fronts)))
        known: dict[int, Floats] = {}
        for index, front in reversed(list(enumerate(fronts))):
            root, gain = np.split(self.panels[index].astype(float), [front.width], axis=1)
            later = known.pop(index, np.empty((count, 0, 0)))
            cross = later @ gain
            own = root.transpose(0, 2, 1) @ root + gain.transpose(0, 2, 1) @ cross
            dense = np.block([[own, cross.transpose(0, 2, 1)], [cross, later]])
            entries[:, front.entries] = dense[:, front.rows, front.columns]
            for child, places in front.children:
                known[child] = dense.take(places, axis=1).take(places, axis=2)
        return entries

"""Two approximate inverses of H, which fail in different ways, and are added if need be.

`Modes` is right when each row's weight is a site's times a time's, as for complete data. `Frames`
is right when the times are independent, whatever the weights, and so mends gaps that move.
"""

import numpy as np
from scipy import linalg, sparse

from .....core.arrays import Floats
from .....fem.sampling import Sampling
from .equations import Equations, Layer, along_time
from .slices import Pattern, Slices

_LEAST_FILLED = 0.2  # of the sites times the slots; sparser rows are scattered, and have no gaps
_RANK_TOLERANCE = 1e-8
_LEAST_TIME_WEIGHT = 1e-6  # of the mean: gives knots with no rows a place among the modes

Patterns = dict[tuple[int, ...], Pattern]


class Frames:
    """Block Jacobi: the layers that change freely, knot by knot, with all else held."""

    def __init__(self, equations: Equations, patterns: Patterns) -> None:
        self.equations, sampling = equations, equations.sampling
        steps = len(equations.knots.inner)
        self.free = [e.basis is None and e.space.lives_on != "region" for e in equations.layers]
        precisions = [
            layer.in_time.diagonal() if free else np.full(steps, np.inf)
            for layer, free in zip(equations.layers, self.free, strict=True)
        ]
        weights = sparse.csr_array(
            sampling.time.power(2).T @ sampling.weight_table(equations.weights).T
        )
        scales = sparse.eye_array(steps, format="csr")
        self.slices = Slices(equations, patterns, np.array(precisions), scales, weights)

    def parts(self, vector: Floats) -> list[Floats]:
        """Each layer's solution at the knots."""
        shape = len(self.equations.knots.inner), vector.shape[1]
        return self.slices.solve(
            [
                part if free else np.zeros((shape[0], part.shape[1], shape[1]))
                for part, free in zip(self.equations.split(vector), self.free, strict=True)
            ]
        )

    def __call__(self, vector: Floats) -> Floats:
        result = np.zeros_like(vector)
        views = self.equations.split(result)
        for view, part, free in zip(views, self.parts(vector), self.free, strict=True):
            if free:
                view[:] = part
        return result


class Modes:
    """In a basis of time that makes the weights diagonal and the priors nearly so.

    The functions of the lasting layers come first, so that each has a mode of its own. What is the
    same everywhere is solved for exactly, by its Schur complement.
    """

    def __init__(self, equations: Equations, patterns: Patterns) -> None:
        self.equations, layers, sampling = equations, equations.layers, equations.sampling
        by_site, in_time = _separable_weights(sampling, equations.weights)
        self.modes = _modes(layers, in_time)
        to_modes = self.modes.T @ in_time
        self.lifts = [self.modes if e.basis is None else _lift(to_modes @ e.basis) for e in layers]
        pairs = zip(layers, self.lifts, strict=True)
        precisions = np.array([np.sum((e.time_root.T @ lift) ** 2, axis=0) for e, lift in pairs])
        precisions[precisions == 0] = np.inf
        ones = sparse.csr_array(np.ones((len(in_time), 1)))
        self.slices = Slices(equations, patterns, precisions, ones, sparse.csr_array(by_site[None]))

        self.common = equations.layer_on("region")
        if self.common is not None:
            sums = {"sites": by_site, "nodes": by_site @ sampling.space, "region": np.zeros(1)}
            links = [np.tile(sums[e.space.lives_on][:, None], (len(in_time), 1, 1)) for e in layers]
            self.responses = self.slices.solve(links)
            left = by_site.sum() - self._overlap(links)[:, 0]
            layer = layers[self.common]
            basis = to_modes if layer.basis is None else to_modes @ layer.basis
            self.lifts[self.common] = basis
            self.schur = linalg.cho_factor(layer.in_time + (basis.T * np.maximum(left, 0)) @ basis)

    def __call__(self, vector: Floats) -> Floats:
        parts = self.equations.split(vector)
        right = [
            np.zeros((len(self.modes), *part.shape[1:]))
            if index == self.common
            else along_time(lift.T, part)
            for index, (lift, part) in enumerate(zip(self.lifts, parts, strict=True))
        ]
        solved = self.slices.solve(right)
        if self.common is not None:
            basis = self.lifts[self.common]
            common = linalg.cho_solve(
                self.schur, parts[self.common][:, 0] - basis.T @ self._overlap(right)
            )
            for part, response in zip(solved, self.responses, strict=True):
                part -= response * (basis @ common)[:, None]
        return self.equations.join(
            [
                common[:, None] if index == self.common else along_time(lift, part)
                for index, (lift, part) in enumerate(zip(self.lifts, solved, strict=True))
            ]
        )

    def log_determinant(self) -> float:
        """Of the matrix that this inverts."""
        total = self.slices.log_determinant()
        for index, (layer, lift) in enumerate(zip(self.equations.layers, self.lifts, strict=True)):
            if index == self.common:
                total += 2 * np.log(self.schur[0].diagonal()).sum()
            else:
                total -= 2 * layer.shape[1] * np.linalg.slogdet(lift[:, lift.any(axis=0)])[1]
        return float(total)

    def _overlap(self, parts: list[Floats]) -> Floats:
        return np.sum(
            [(r.mT @ part)[:, 0] for r, part in zip(self.responses, parts, strict=True)], 0
        )


def _separable_weights(sampling: Sampling, weights: Floats) -> tuple[Floats, Floats]:
    """A weight for each site, and a matrix over the knots, whose product is like the rows' own.

    Gaps count as filled: `Frames` mends a weight that is too large, but none that is too small.
    """
    table = sampling.weight_table(weights)
    by_site, by_slot, cells = table.sum(axis=1), table.sum(axis=0), table.astype(bool).astype(float)
    if cells.nnz >= _LEAST_FILLED * len(by_site) * len(by_slot):
        by_slot = by_slot / (cells.T @ (by_site / cells.sum(axis=1)))
        by_site = by_site / (cells @ by_slot) * by_slot.sum()
    in_time = sampling.time.T @ sparse.diags_array(by_slot / by_slot.sum()) @ sampling.time
    steps = in_time.shape[0]
    return by_site, in_time.toarray() + _LEAST_TIME_WEIGHT / steps * np.eye(steps)


def _lift(in_modes: Floats) -> Floats:
    """From the modes to a layer's functions. Each takes one mode, and the others have none."""
    chosen = linalg.qr(in_modes.T, mode="r", pivoting=True)[1][: in_modes.shape[1]]
    lift = np.zeros_like(in_modes.T)
    lift[:, chosen] = np.linalg.inv(in_modes[chosen])
    return lift


def _modes(layers: list[Layer], in_time: Floats) -> Floats:
    """Columns that are orthonormal under the weights of the times."""
    root, steps = linalg.cholesky(in_time), len(in_time)
    local = [layer for layer in layers if layer.space.lives_on != "region"]
    lasting = np.zeros((steps, 0))
    for basis in sorted((e.basis for e in local if e.basis is not None), key=lambda b: b.shape[1]):
        scaled = root @ basis / np.linalg.norm(root @ basis, axis=0)
        functions, sizes, _ = linalg.svd(
            scaled - lasting @ (lasting.T @ scaled), full_matrices=False
        )
        lasting = np.hstack([lasting, functions[:, sizes**2 > _RANK_TOLERANCE]])
    rest = linalg.null_space(lasting.T) if lasting.size else np.eye(steps)
    lasting, rest = (linalg.solve_triangular(root, each) for each in (lasting, rest))
    if rest.size and (free := [layer for layer in local if layer.basis is None]):
        # The layer with the longest memory suffers most from modes that are not its own.
        root = max((e.time_root for e in free), key=lambda r: r[0, 0] ** -2 * np.sum(r**2))
        rest = rest @ linalg.svd(root.T @ rest, full_matrices=False)[2].T
    return np.hstack([lasting, rest])

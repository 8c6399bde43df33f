"""The restricted likelihood of the parameters, by Vecchia's approximation.

What all rows share, such as covariates and the region's seasons, is columns with normal
coefficients, and is integrated out exactly.
"""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from scipy import linalg

from ....core.arrays import Floats, Ints
from ....core.threads import in_parallel
from ..model import Model, Rows
from ..parameters import Differentiated, Values
from ..propagation import Normal
from .batch import batches_of
from .blocks import Block
from .conditional import Conditional
from .kernels import Kernels
from .likelihood import WIDE, Evaluation, Likelihood, Slopes


class Vecchia(Likelihood):
    def __init__(
        self, rows: Rows, blocks: Sequence[Block], model: Model, held: Collection[str] = ()
    ) -> None:
        super().__init__(rows)
        self.held, self.is_exact = held, len(blocks) == 1
        self.batches = batches_of(rows.sampling, blocks)
        self.kernels = Kernels(self.batches, model.clock.times)
        # A row's cavity comes from the block that it is a member of, or else from any other.
        copies = np.concatenate([batch.rows for batch in self.batches])
        is_member = np.concatenate([batch.is_member[batch.is_row] for batch in self.batches])
        order = np.argsort(~is_member, kind="stable")
        self.used, first = np.unique(copies[order], return_index=True)
        self.copy = order[first]
        self.is_member = is_member[self.copy]
        self.regional = [term for term in model.lasting if term.space.is_one_value]
        functions = [term.functions(model.clock.times) for term in self.regional]
        self._of_slots = rows.sampling.time @ np.hstack(
            [np.zeros((len(model.clock.times), 0)), *functions]
        )

    def evaluate(self, model: Model, pseudo: Normal, free: list[str]) -> Evaluation:
        return _InBlocks(self, model, pseudo, free)

    def columns(self, rows: Ints) -> Floats:
        return np.hstack([self.rows.columns[rows], self._of_slots[self.rows.sampling.slot[rows]]])

    def column_variances(self, model: Model, values: Values) -> Floats:
        regional = [np.exp(values.get(t.name, -np.inf)) * t.shares(values) for t in self.regional]
        return np.concatenate([model.design.variances(values, WIDE * model.spread), *regional])


class _InBlocks(Evaluation):
    likelihood: Vecchia

    def __init__(self, likelihood: Vecchia, model: Model, pseudo: Normal, free: list[str]) -> None:
        super().__init__(likelihood, model, pseudo, free)
        terms = [term for term in model.terms if term not in likelihood.regional]
        products = likelihood.kernels.products(model, terms, free)
        prior = likelihood.column_variances(model, model.values)
        self._live, observed = prior > 0, self.observed
        changes = [self.calibration.derivatives[name] for name in self.gains]

        def of_batch(index: int) -> tuple[Conditional, Floats | None]:
            rows = (batch := likelihood.batches[index]).rows
            scaled = likelihood.columns(rows)[:, self._live] * np.sqrt(prior[self._live])
            columns = np.column_stack([observed.mean[rows], scaled, *(c[rows] for c in changes)])
            noises = {name: each[rows] for name, each in self.noise.derivatives.items()}
            part = Conditional(batch, products(index), noises, observed.variance[rows], columns)
            if not np.isfinite(part.log_determinant):
                return part, None
            # Least squares by QR, as the wide priors would square to a poor condition.
            return part, np.asarray(np.linalg.qr(part.white[:, np.r_[1:width, 0]], "r"))

        width = 1 + self._live.sum()
        self._parts, triangles = zip(
            *in_parallel(of_batch, range(len(likelihood.batches))), strict=True
        )
        self.log_determinant = sum(part.log_determinant for part in self._parts)
        self.log_likelihood = -np.inf
        if np.isfinite(self.log_determinant):
            self._white = np.vstack([part.white for part in self._parts])
            self._of_gains, ridge = self._white[:, width:], np.eye(width - 1, width)
            triangle = np.asarray(np.linalg.qr(np.vstack([*triangles, ridge]), "r"))
            self._root = linalg.solve_triangular(triangle[:-1, :-1], ridge[:, :-1])
            self._coefficients = self._root @ triangle[:-1, -1]
            self._mixing = linalg.block_diag(1, self._root)
            self._mixing[1:, 0] = -self._coefficients
            self._mixing = np.pad(self._mixing, [(0, len(changes)), (0, 0)])
            self.squares = triangle[-1, -1] ** 2
            deviance = self.log_determinant + self.squares + len(self._white) * np.log(2 * np.pi)
            deviance -= 2 * self.jacobian.value
            self.log_likelihood = float(np.log(np.abs(self._root.diagonal())).sum() - deviance / 2)

    @property
    def kurtosis(self) -> float:
        squares = (self._white @ self._mixing[:, 0]) ** 2
        return float(np.mean(squares**2) / max(np.mean(squares) ** 2, 1e-300))

    @property
    def coefficients(self) -> Normal:
        return Normal(self._coefficients, np.vecdot(self._root, self._root))

    def _left_out(self) -> Floats:
        found = in_parallel(lambda part: part.leave_one_out(self._mixing), self._parts)
        return np.concatenate(found, axis=1)[:, self.likelihood.copy]

    def normal_slopes(self) -> Slopes:
        likelihood, model, free = self.likelihood, self.model, self.free
        found = in_parallel(lambda part: part.slopes(self._mixing, free), self._parts)
        gradient, images = (
            np.sum([each for each, _ in found], axis=0),
            np.vstack([e for _, e in found]),
        )
        white, residual = self._white[:, 1 : 1 + len(self._root)], self._white @ self._mixing[:, 0]
        for name, change in zip(self.gains, self._of_gains.T, strict=True):
            gradient[free.index(name)] = self.jacobian.derivatives[name] - change @ residual
            images[:, free.index(name)] = -(2**0.5) * change
        # The coefficients have unit priors, so a column's variance enters by its relative change.
        prior = Differentiated.of(partial(likelihood.column_variances, model), model.values, free)
        relative = (
            np.array([each[self._live] for each in prior.derivatives.values()])
            / prior.value[self._live]
        )
        gradient += relative @ (self._coefficients**2 + np.sum(self._root**2, axis=1) - 1) / 2
        shifts = (relative * self._coefficients).T * 0.5**0.5
        images += white @ shifts
        explained = self._root @ (self._root.T @ (white.T @ images))
        images -= white @ explained
        return Slopes(gradient, images.T @ images + explained.T @ explained)

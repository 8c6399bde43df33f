"""The mean of the field: polynomials in space and time, groups, covariates and seasons."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from ...core.arrays import Floats
from ...core.coefficients import wald
from ...core.lazy import cached_property
from .covariance.periodic import Cycle
from .sites import Sites

_SPACE, _TIME = ("x", "y"), ("time",)
_COLLINEAR = 1e-9  # of a column's length: what is left of one that others explain is rounding
MONOMIALS = {
    "constant": (),
    "space": _SPACE,
    "time": _TIME,
    "space_time": (*_SPACE, *_TIME),
    "quadratic": (*_SPACE, *_TIME, "x_x", "x_y", "y_y", "time_time"),
}


@dataclass(frozen=True)
class Trend:
    """Turns points and covariates into a design. Each group has its own intercept and monomials."""

    monomials: tuple[str, ...]
    origin: Floats  # x, y and time are measured from here
    known_mean: float | None
    covariate_names: tuple[str, ...]
    group_names: tuple[str, ...]
    sites: Sites  # with each one's group; empty without groups
    basis: Floats  # named columns × basis = the design, which is orthonormal over the rows
    cycles: tuple[Cycle, ...] = ()  # the seasons of the whole region, whose columns come last

    @cached_property
    def names(self) -> list[str]:
        """Of the columns before the seasons'."""
        own = ["intercept"] * (self.known_mean is None) + [f"trend_{m}" for m in self.monomials]
        if self.group_names:
            own = [f"{name}[{group}]" for group in self.group_names for name in own]
        return [*own, *self.covariate_names]

    def columns(self, points: Floats, covariates: Floats) -> Floats:
        """The named columns. Away from the sites, groups count by their share of the sites."""
        shifted = dict(zip((*_SPACE, *_TIME), (points - self.origin).T, strict=True))
        own = [np.ones(len(points))] * (self.known_mean is None)
        own += [np.prod([shifted[axis] for axis in m.split("_")], axis=0) for m in self.monomials]
        if self.group_names:
            groups = len(self.group_names)
            average = np.bincount(self.sites.group, minlength=groups) / len(self.sites.group)
            memberships = np.vstack([np.eye(groups)[self.sites.group], average])
            membership = memberships[self.sites.find(points[:, :2])]
            own = [share * column for share in membership.T for column in own]
        return np.column_stack([*own, covariates, self._harmonics(points[:, 2])])

    def design(self, points: Floats, covariates: Floats) -> Floats:
        return self.columns(points, covariates) @ self.basis

    def seasons(self, times: Floats, coefficients: Floats) -> Floats:
        return self._harmonics(times) @ (self.basis @ coefficients)[len(self.names) :]

    def _harmonics(self, times: Floats) -> Floats:
        return np.hstack([np.empty((len(times), 0)), *(c.basis(times) for c in self.cycles)])

    def orthonormal(self, columns: Floats) -> "Trend":
        """With a basis for these rows' columns, less any that repeats those before it."""
        lengths = np.linalg.norm(columns, axis=0)
        kept = np.flatnonzero(lengths)
        while len(kept):
            upper = np.linalg.qr(columns[:, kept] / lengths[kept], mode="r")
            pivots = np.abs(np.diag(upper))
            if not len(weak := np.flatnonzero(np.append(pivots, 0)[: len(kept)] < _COLLINEAR)):
                break
            kept = np.delete(kept, weak[0])
        basis = np.zeros((columns.shape[1], len(kept)))
        if len(kept):
            basis[kept] = solve_triangular(upper, np.eye(len(kept))) / lengths[kept, None]
        return replace(self, basis=basis * np.sqrt(len(columns)))

    @property
    def dropped(self) -> list[str]:
        return [name for name, row in zip(self.names, self.basis, strict=False) if not row.any()]

    def report(self, coefficients: Floats, covariance: Floats) -> dict[str, dict[str, float]]:
        """Each named coefficient with its Wald interval and test."""
        estimates = self.basis @ coefficients
        errors = np.sqrt(np.einsum("ij,jk,ik->i", self.basis, covariance, self.basis))
        terms = zip(self.names, estimates, errors, strict=False)
        return {name: wald(estimate, error) for name, estimate, error in terms if error > 0}

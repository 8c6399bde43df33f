"""The published model written out in dense matrices. It shares no code with the product.

Splines come from SciPy and their integrals from Simpson's rule. The elements come from inverting
each triangle's matrix of corners. Rows are points at instants, in a region of area one.
"""

import numpy as np
from scipy import integrate, linalg
from scipy.interpolate import BSpline


class Dense:
    """Unknowns are the coefficients, then the field in time-major order."""

    def __init__(self, rows, mesh, knots=None, as_published=False):
        self.rows, self.count = rows, rows.covariates.shape[1]
        knots = np.unique(rows.support.time) if knots is None else knots
        self.start, self.span = knots[0], np.ptp(knots)
        gram, curvature = self._in_time((knots - self.start) / self.span, as_published)
        stiffness, mass = self._in_space(mesh, lumped=not as_published)
        roughness = stiffness @ np.linalg.solve(mass, stiffness)
        self.parts = np.kron(gram, roughness), np.kron(curvature, mass)
        self.design = self.functionals(rows.support, rows.covariates)
        self.response, self.weights = rows.value, rows.sizes.weight * np.ones(len(rows))

    def _in_time(self, knots, free_ends):
        size, padded = len(knots) + 2, np.pad(knots, 3, mode="edge")
        self.splines = BSpline(padded, np.eye(size), 3)
        if not free_ends:
            self.splines = BSpline(padded, linalg.null_space(self.splines([0, 1], 2)), 3)
        times = np.interp(np.arange(200 * len(knots) - 199) / 200, np.arange(len(knots)), knots)
        gram, curvature = (
            integrate.simpson(values[:, :, None] * values[:, None, :], x=times, axis=0)
            for values in (self.splines(times), self.splines(times, 2))
        )
        if not free_ends:  # the field counts as held for half a step beyond each end
            for end, step in zip(self.splines([0, 1]), np.diff(knots)[[0, -1]], strict=True):
                gram += step / 2 * np.outer(end, end)
        return gram, curvature

    def _in_space(self, mesh, lumped):
        self.triangles, self.nodes = mesh.triangles, len(mesh.nodes)
        corners = np.dstack([np.ones(mesh.triangles.shape), mesh.nodes[mesh.triangles]])
        self.planes = np.linalg.inv(corners)  # columns: each hat's constant and gradient
        stiffness, mass = np.zeros((2, self.nodes, self.nodes))
        areas = np.abs(np.linalg.det(corners)) / 2
        for triangle, plane, area in zip(self.triangles, self.planes, areas, strict=True):
            cells = np.ix_(triangle, triangle)
            stiffness[cells] += area * plane[1:].T @ plane[1:]
            mass[cells] += area * (np.eye(3) / 3 if lumped else (1 + np.eye(3)) / 12)
        return stiffness, mass

    def functionals(self, support, covariates):
        """What each row measures of the unknowns."""
        count = len(support)
        hats = np.einsum("nk,tkc->ntc", np.column_stack([np.ones(count), support.xy]), self.planes)
        inside, space = hats.min(axis=2).argmax(axis=1), np.zeros((count, self.nodes))
        np.put_along_axis(space, self.triangles[inside], hats[np.arange(count), inside], axis=1)
        time = self.splines((support.time - self.start) / self.span)
        return np.hstack([covariates, (time[:, :, None] * space[:, None, :]).reshape(count, -1)])

    def penalty(self, smoothing):
        in_field = smoothing[0] * self.parts[0] + smoothing[1] * self.parts[1]
        return linalg.block_diag(np.zeros((self.count, self.count)), in_field)

    def data_term(self):
        return (self.design.T * self.weights) @ self.design

    def equations(self, smoothing):
        return self.data_term() + self.penalty(smoothing)

    def solution(self, smoothing):
        right = self.design.T @ (self.weights * self.response)
        return np.linalg.solve(self.equations(smoothing), right)

    def edf(self, smoothing):
        return np.trace(np.linalg.solve(self.equations(smoothing), self.data_term()))

    def rss(self, smoothing):
        return self.weights @ (self.response - self.design @ self.solution(smoothing)) ** 2

    def gcv(self, smoothing, inflation=1.0):
        rows = len(self.response)
        return rows * self.rss(smoothing) / (rows - inflation * self.edf(smoothing)) ** 2

    def restricted_deviance(self, smoothing, scale=None):
        """Minus twice the restricted log likelihood. Without a scale, that is profiled out."""
        left = self.response - self.design @ self.solution(smoothing)
        unpenalised = self.count + 2  # with a level and a trend
        squares = self.weights @ (left * self.response)
        prior = np.log(np.linalg.eigvalsh(self.penalty(smoothing))[unpenalised:]).sum()
        posterior = np.linalg.slogdet(self.equations(smoothing))[1]
        misfit = squares / scale if scale else (len(left) - unpenalised) * np.log(squares)
        return misfit + posterior - prior

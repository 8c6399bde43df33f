"""The model written out in dense matrices, as a check on the fast solver."""

import numpy as np
from scipy import linalg


class Dense:
    """Unknowns are the coefficients, then natural-spline coefficients in time-major order."""

    def __init__(self, setup):
        problem = setup.problem
        space, time, basis = problem.space, problem.time, problem.time.basis
        natural = basis.natural().toarray()
        operator, mass = space.operator.toarray(), space.mass.toarray()
        self.to_splines = np.kron(natural, np.eye(space.size))
        self.count = setup.data.covariates.shape[1]
        self.design = np.hstack(
            [setup.data.covariates, problem.sampling.design() @ self.to_splines]
        )
        self.parts = [
            np.kron(natural.T @ time.gram @ natural, operator.T @ np.linalg.solve(mass, operator)),
            np.kron(natural.T @ basis.gram(2) @ natural * time.unit**3, mass),
        ]
        self.response, self.weights = setup.data.value - setup.data.offset, setup.data.weight
        self.flat = space.flat.shape[1] * min(time.size, 2)

    def penalty(self, smoothing):
        return smoothing[0] * self.parts[0] + smoothing[1] * self.parts[1]

    def data_term(self):
        return (self.design.T * self.weights) @ self.design

    def equations(self, smoothing):
        padding = np.zeros((self.count, self.count))
        return self.data_term() + linalg.block_diag(padding, self.penalty(smoothing))

    def solution(self, smoothing):
        right = self.design.T @ (self.weights * self.response)
        return np.linalg.solve(self.equations(smoothing), right)

    def gcv(self, smoothing):
        edf = np.trace(np.linalg.solve(self.equations(smoothing), self.data_term()))
        rss = self.weights @ (self.response - self.design @ self.solution(smoothing)) ** 2
        return len(self.response) * rss / (len(self.response) - edf) ** 2

    def restricted_deviance(self, smoothing):
        """Minus twice the restricted log likelihood, with the scale profiled out."""
        left = self.response - self.design @ self.solution(smoothing)
        rows = len(self.response) - self.count - self.flat
        prior = np.log(np.linalg.eigvalsh(self.penalty(smoothing))[self.flat :]).sum()
        posterior = np.linalg.slogdet(self.equations(smoothing))[1]
        return rows * np.log(self.weights @ (left * self.response)) + posterior - prior

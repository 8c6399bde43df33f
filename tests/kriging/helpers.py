"""Small data sets, and kriging by the textbook's dense formulas."""

import numpy as np
from scipy.spatial.distance import cdist

from stpde_engine.core.observations import Observations, Sizes, Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.models.kriging.fit import fit_kriging
from stpde_engine.options.kriging import KrigingOptions
from stpde_engine.options.terms import TermOptions

NONE = np.zeros(0)


def support(points, **more):
    points = np.asarray(points, dtype=float)
    return Support(points[:, :2], points[:, 2], **more)


def observe(points, value, covariates=None, weight=1.0, **more):
    covariates = np.zeros((len(value), 0)) if covariates is None else covariates
    names = tuple(f"w{i + 1}" for i in range(covariates.shape[1]))
    value = np.asarray(value, dtype=float)
    return Observations(support(points), value, covariates, names, Sizes(weight), **more)


def texts(parameters):
    return tuple(f"{name}={value}" for name, value in parameters.items())


def krige(observations, parameters=None, reporter=None, terms=(), season=(), **options):
    options = KrigingOptions(parameters=texts(parameters or {}), **options)
    terms = TermOptions(terms or ("auto",), season or ("auto",))
    return fit_kriging(observations, options, reporter or Reporter(), terms=terms)


def grid(xy, times):
    return np.array([(*place, time) for time in times for place in xy], dtype=float)


def stations(sites, times, seed=0):
    return grid(np.random.default_rng(seed).uniform(0, 100, (sites, 2)), range(times))


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(0, [100, 100, 10], (count, 3))


def lags(a, b):
    return cdist(a[:, :2], b[:, :2]), np.abs(a[:, 2:] - b[:, 2])


METRIC = {"sill": 2.0, "range": 30.0, "anisotropy": 8.0, "error": 0.2}


def metric(a, b):
    h, u = lags(a, b)
    return 2 * np.exp(-np.hypot(h, 8 * u) / 30)


def draw(kernel, points, error, seed=0):
    matrix = kernel(points, points) + error * np.eye(len(points))
    return np.linalg.cholesky(matrix) @ np.random.default_rng(seed).standard_normal(len(points))


def dense(kernel, points, value, targets, noise, design=None, target_design=None):
    """Universal kriging through the bordered system: the mean, and the errors' covariance."""
    if design is None:
        design, target_design = np.ones((len(points), 1)), np.ones((len(targets), 1))
    matrix = kernel(points, points) + np.eye(len(points)) * noise
    system = np.block([[matrix, design], [design.T, np.zeros((design.shape[1],) * 2)]])
    right = np.vstack([kernel(points, targets), target_design.T])
    weights = np.linalg.solve(system, right)
    return value @ weights[: len(points)], kernel(targets, targets) - right.T @ weights

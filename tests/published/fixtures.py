"""Small regions, meshes and data sets for the smoother's tests."""

import numpy as np
import shapely

from stpde_engine.core.observations import Observations, Sizes, Support
from stpde_engine.core.region import Physics, Region
from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.triangles import Mesh
from stpde_engine.models.published.fit import fit_smoother
from stpde_engine.options.smoothing import SmoothingOptions


def grid_mesh(cells, width=1.0, height=1.0):
    """A rectangle from the origin, cut into `cells` by `cells` pairs of triangles."""
    x, y = np.meshgrid(np.linspace(0, width, cells + 1), np.linspace(0, height, cells + 1))
    corner = (np.arange(cells)[:, None] * (cells + 1) + np.arange(cells)).reshape(-1, 1)
    halves = np.array([[0, 1, cells + 2], [0, cells + 2, cells + 1]])
    return Mesh(np.column_stack([x.ravel(), y.ravel()]), np.vstack([corner + h for h in halves]))


def two_islands(cells=6):
    """Two unit squares, the second starting at x = 2."""
    one = grid_mesh(cells)
    nodes = np.vstack([one.nodes, one.nodes + np.array([2, 0])])
    return Mesh(nodes, np.vstack([one.triangles, one.triangles + len(one.nodes)]))


def region_of(mesh, boundaries=(), physics=None):
    outline = shapely.union_all(shapely.polygons(mesh.nodes[mesh.triangles]))
    return Region(
        shapely.multipolygons(shapely.get_parts(outline)), boundaries, physics or Physics()
    )


def stations(random, sites, times):
    """Every one of some random sites in the unit square, at times 0, 1, 2 and so on."""
    xy = random.random((sites, 2))
    return Support(np.tile(xy, (times, 1)), np.repeat(np.arange(times, dtype=float), sites))


def at(xy, time=0.0):
    xy = np.atleast_2d(np.asarray(xy, dtype=float))
    return Support(xy, np.zeros(len(xy)) + time)


def wave(support):
    x, y = support.xy.T
    return np.cos(np.pi * x) * np.cos(support.time / 2) + np.cos(2 * np.pi * y) / 2


def observed(support, value, covariates=None, **sizes):
    covariates = np.empty((len(value), 0)) if covariates is None else covariates
    names = tuple(f"w{index + 1}" for index in range(covariates.shape[1]))
    return Observations(support, np.asarray(value, dtype=float), covariates, names, Sizes(**sizes))


def fit(rows, mesh, family="gaussian", region=None, reporter=None, **options):
    region, reporter = region or region_of(mesh), reporter or Reporter()
    return fit_smoother(rows, region, mesh, family, SmoothingOptions(**options), reporter)


def predict(field, support):
    return field.predict(support, np.zeros((len(support), len(field.surface.coefficients))))

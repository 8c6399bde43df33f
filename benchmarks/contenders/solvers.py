"""The published model at fixed smoothing, by stpde's solver and by one factorisation.

Both solve the same equations. The clock covers their assembly and solution, not the mesh.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from stpde_engine.commands.job import make_job
from stpde_engine.core.arrays import Floats
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.threads import one_blas_thread
from stpde_engine.mesh.build import build_mesh
from stpde_engine.models.published.penalty import Smoothing
from stpde_engine.models.published.regression import regress
from stpde_engine.models.published.setup import Setup, set_up
from stpde_engine.options.inputs import InputOptions, RegionOptions
from stpde_engine.options.meshing import MeshOptions
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.read.dataset import read_dataset

from . import Fitted
from .ours import options_for


def one_fit(train: pd.DataFrame, task: dict[str, Any], direct: bool) -> Fitted:
    job = make_job("fit", {"observations": train, **options_for(train, task)}, optional=["out"])
    data = read_dataset(job[InputOptions], job[RegionOptions], Reporter())
    mesh = build_mesh(data.region.outline, data.observations.support, job[MeshOptions], Reporter())
    options = job[SmoothingOptions]

    start = time.perf_counter()
    setup = set_up(data.observations, data.region, mesh, "gaussian", options, Reporter())
    smoothing = Smoothing(job.options["lambda_space"], job.options["lambda_time"])
    fitted = (_factorised if direct else _iterated)(setup, smoothing)
    figures = {
        "seconds": time.perf_counter() - start,
        "unknowns": setup.problem.space.size * setup.problem.time.size,
        "residual": float(np.sqrt(np.mean((setup.data.value - fitted) ** 2))),
    }
    return lambda test: {"estimate": np.full(len(test), np.nan)}, figures


def _iterated(setup: Setup, smoothing: Smoothing) -> Floats:
    with one_blas_thread():
        penalty = setup.problem.unknowns.penalty(smoothing)
        return regress(setup.problem, penalty, setup.data, 1e-8).predictor


def _factorised(setup: Setup, smoothing: Smoothing) -> Floats:
    """SuperLU, told that the matrix is symmetric and needs no pivoting."""
    space, splines, data = setup.problem.space, setup.problem.time, setup.data
    natural = splines.basis.natural()
    gram = sparse.csr_array(natural.T @ splines.gram @ natural)
    curvature = sparse.csr_array(natural.T @ splines.curvature @ natural)
    rows = setup.problem.sampling
    design = replace(rows, time=sparse.csr_array(rows.time @ natural)).design()
    matrix = (
        design.T @ design
        + smoothing.space * sparse.kron(gram, space.sparse_roughness)
        + smoothing.time * sparse.kron(curvature, space.spread)
    )
    factor = splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return data.offset + design @ factor.solve(design.T @ (data.value - data.offset))

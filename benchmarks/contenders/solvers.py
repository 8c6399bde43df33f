"""One fit at fixed smoothing, by stpde's solver and by factorising the whole system.

Both solve the same equations. The clock covers their assembly and solution, not the mesh.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from stpde_engine.core.arrays import Floats
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.threads import one_blas_thread
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.smoothing.penalty import Smoothing
from stpde_engine.smoothing.regression import regress
from stpde_engine.smoothing.setup import Setup, set_up

from . import Fitted
from .ours import read_and_mesh


def one_fit(train: pd.DataFrame, task: dict[str, Any], direct: bool) -> Fitted:
    job, data, mesh = read_and_mesh(train, task)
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

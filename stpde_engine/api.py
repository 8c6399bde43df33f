"""The functions of the Python API. Their keywords are the command line's options."""

import os
from contextlib import nullcontext
from typing import Any

from .commands.execute import Result, execute, staged
from .commands.fitting import FitField, fit_model
from .commands.job import make_job
from .core.threads import one_blas_thread
from .model.model import Model, python_reporter


def fit(observations: Any, **options: Any) -> Model:
    """Fit a smooth field that follows the shape of the region.

    `observations` is a GeoDataFrame, a DataFrame or a path. `options` are those of `stpde fit`,
    such as `value`, `time`, `domain`, `covariates` and `family`. With `out`, the whole result is
    also written to that folder.
    """
    from .commands.fit import fit_field

    return _fitted("fit", fit_field, {"observations": observations, **options})


def krige(observations: Any, **options: Any) -> Model:
    """Fit a field by kriging. As `fit`, with the options of `stpde krige`."""
    from .commands.krige import fit_field

    return _fitted("krige", fit_field, {"observations": observations, **options})


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a model.nc, or in the folder of a result."""
    return Model.load(path)


def run(command: str, **options: Any) -> Result:
    """Run any command, and write its files to `out`. The result has `files` and `summary`."""
    return execute(make_job(command, options), python_reporter())


def _fitted(command: str, fit_field: FitField, options: dict[str, Any]) -> Model:
    job, reporter = make_job(command, options, optional=["out"]), python_reporter()
    staging = staged(job, reporter) if "out" in job.options else nullcontext()
    with one_blas_thread(), staging as folder:
        return fit_model(fit_field, job, folder, reporter)

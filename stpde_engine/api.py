"""The functions of the Python API. Their keywords are the command line's options."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from .commands import compare as compare_command
from .commands import fit as fit_command
from .commands import krige as krige_command
from .commands import summarise as summarise_command
from .commands import validate as validate_command
from .commands.execute import Result, execute, running
from .commands.fitting import fit_model
from .commands.job import Job, make_job
from .commands.keywords import with_options
from .commands.model import Model
from .commands.summarise import Patterns
from .commands.validate import Validation
from .core.reporter import python_reporter

Outcome = TypeVar("Outcome")


@with_options
def fit(observations: Any, **options: Any) -> Model:
    """Fit a field that is smooth in space and time and follows the shape of the region.

    Returns
    -------
    Model
        Maps with `grid` and `plot`, and estimates at any places or polygons with `predict`.

    Examples
    --------
    >>> model = fit("pm10.csv", value="pm10", time="date", domain="region.geojson")
    >>> maps = model.grid(cell_size=5000)
    """
    work = partial(fit_model, fit_command.fit_field)
    return _perform(_job("fit", observations, options), work)


@with_options
def krige(observations: Any, **options: Any) -> Model:
    """Fit a field by kriging, with a covariance that is chosen and fitted for you.

    Returns
    -------
    Model
        As from `fit`. Its `summary["covariance"]` has the fitted parameters.
    """
    work = partial(fit_model, krige_command.fit_field)
    return _perform(_job("krige", observations, options), work)


@with_options
def compare(observations: Any, **options: Any) -> Model:
    """Cross-validate the smoother, kriging and plain baselines, and fit the best.

    Returns
    -------
    Model
        The best model or blend. Its `summary["validation"]` has the ranking.
    """
    return _perform(_job("compare", observations, options), compare_command.compare)


@with_options
def validate(observations: Any, **options: Any) -> Validation:
    """Score one model on rows that it has not seen.

    Returns
    -------
    Validation
        The scores as `summary`, and the held-out predictions as `rows`.
    """
    return _perform(_job("validate", observations, options), validate_command.validate)


@with_options
def summarise(model: Any, **options: Any) -> Patterns:
    """Map a period's mean, trend and hot spots, and give the means and totals of zones.

    Returns
    -------
    Patterns
        `maps` is an xarray Dataset like patterns.nc, `zones` and `places` are GeoDataFrames like
        zones.gpkg and places.gpkg (or None), and `summary` is a dict like summary.json.
    """
    if not isinstance(model, Model):
        job = make_job("summarise", {"model": model, **options}, optional=["out"])
        return _perform(job, summarise_command.summarise)
    job = make_job("summarise", options, optional=["out", "model"])
    # As an input in memory, it keeps a job.json that could not be run from being written.
    job = Job(job.command, {**job.options, "model": model})
    return _perform(job, partial(summarise_command.summarise, model=model))


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a model.nc, or in the folder of a result."""
    return Model.load(path)


def run(command: str, **options: Any) -> Result:
    """Run any command, and write its files to `out`. The result has `files` and `summary`."""
    return execute(make_job(command, options), python_reporter())


def _job(command: str, observations: Any, options: dict[str, Any]) -> Job:
    return make_job(command, {"observations": observations, **options}, optional=["out"])


def _perform(job: Job, work: Callable[..., Outcome]) -> Outcome:
    reporter = python_reporter()
    with running(job, reporter) as folder:
        return work(job, folder, reporter)

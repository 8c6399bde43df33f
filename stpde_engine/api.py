"""The functions of the Python API. Their keywords are the command line's options."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from .commands import alerts as alerts_command
from .commands import compare as compare_command
from .commands import design as design_command
from .commands import fit as fit_command
from .commands import impact as impact_command
from .commands import krige as krige_command
from .commands import summarise as summarise_command
from .commands import validate as validate_command
from .commands.decision import Decision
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
    return _of_a_model("summarise", summarise_command.summarise, model, options)


@with_options
def design(model: Any, **options: Any) -> Decision:
    """Choose where to add stations, or which to drop, for the least error in the map.

    Returns
    -------
    Decision
        `tables["stations"]` is like stations.gpkg, and `summary` like summary.json.
    """
    return _of_a_model("design", design_command.design, model, options)


@with_options
def impact(observations: Any, **options: Any) -> Decision:
    """Set what treated places showed against what was to be expected without the action.

    Returns
    -------
    Decision
        `summary["impact"]` has the change. `tables` has `impact`, `course` and `placebos`.
    """
    return _perform(_job("impact", observations, options), impact_command.impact)


@with_options
def alerts(observations: Any, **options: Any) -> Decision:
    """Find groups of neighbouring districts with more cases than chance can explain.

    Returns
    -------
    Decision
        `tables["alerts"]` is like alerts.gpkg, and `summary` like summary.json.
    """
    return _perform(_job("alerts", observations, options), alerts_command.alerts)


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a model.nc, or in the folder of a result."""
    return Model.load(path)


def run(command: str, **options: Any) -> Result:
    """Run any command, and write its files to `out`. The result has `files` and `summary`."""
    return execute(make_job(command, options), python_reporter())


def _job(command: str, observations: Any, options: dict[str, Any]) -> Job:
    return make_job(command, {"observations": observations, **options}, optional=["out"])


def _of_a_model(
    command: str, work: Callable[..., Outcome], model: Any, options: dict[str, Any]
) -> Outcome:
    if not isinstance(model, Model):
        return _perform(make_job(command, {"model": model, **options}, optional=["out"]), work)
    job = make_job(command, options, optional=["out", "model"])
    # As an input in memory, it keeps a job.json that could not be run from being written.
    return _perform(Job(command, {**job.options, "model": model}), partial(work, model=model))


def _perform(job: Job, work: Callable[..., Outcome]) -> Outcome:
    reporter = python_reporter()
    with running(job, reporter) as folder:
        return work(job, folder, reporter)

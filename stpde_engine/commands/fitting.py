"""The path that every kind of field takes: read, fit, write."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.field import Field
from ..core.reporter import Reporter
from ..options.outputs import LabelOptions, MapOptions, WorkerOptions
from ..read.dataset import Dataset
from ..write.results import check_maps, write_results
from .fit_text import fit_text
from .ignored import warn_of_unused
from .job import Job
from .meshing import region_options
from .model import Model
from .reading import dataset_of

FitField = Callable[[Job, Dataset, Reporter], Field]


def fit_model(fit_field: FitField, job: Job, folder: Path | None, reporter: Reporter) -> Model:
    """Fit a model and, given a folder, write its results there."""
    dataset = dataset_of(job, region_options(job), reporter.part(0.02, 0.1))
    warn_of_unused(job, dataset, reporter)
    if folder is not None:
        check_maps(folder, dataset, job[MapOptions])
    else:
        warn_of_unwritten_maps(job, reporter)
    field = fit_field(job, dataset, reporter.part(0.1, 0.7))
    model = Model.of(field, dataset, reporter, job[MapOptions])
    if folder is not None:
        maps, scheduler = job[MapOptions], job[WorkerOptions].scheduler
        writing = reporter.part(0.72, 1)
        model.summary.update(write_results(folder, model, dataset, maps, writing, scheduler))
    return model


def warn_of_unwritten_maps(job: Job, reporter: Reporter) -> None:
    """From Python, a fit without `out` draws no maps."""
    labels = job.changed(LabelOptions)
    if unused := [name for name in job.changed(MapOptions) if name not in labels]:
        reporter.warn(
            f"Without out, no maps are written, so this has no effect: {', '.join(unused)}. "
            "Give out, or choose the maps in the model's grid()."
        )


def summary_with_text(model: Model) -> dict[str, Any]:
    """The summary, with a few lines of it for the terminal."""
    return model.summary | {"text": fit_text(model)}

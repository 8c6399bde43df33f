"""`stpde fit`: the additive model, or the published smoother."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..core.field import Field
from ..core.reporter import Reporter
from ..models.choice import fit_smooth_field
from ..options.smoothing import SmoothingOptions
from ..options.terms import TermOptions
from ..read.dataset import Dataset
from .fitting import fit_model, summary_with_text
from .job import Job
from .meshing import mesh_for

Fit = Callable[[Reporter], Field]


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    return summary_with_text(fit_model(fit_field, job, folder, reporter))


def fit_field(job: Job, dataset: Dataset, reporter: Reporter) -> Field:
    return prepare_fit(job, dataset, reporter.part(0, 0.1))(reporter.part(0.1, 1))


def prepare_fit(
    job: Job, dataset: Dataset, reporter: Reporter, terms: type[TermOptions] = TermOptions
) -> Fit:
    """Makes or reads the mesh. What is left needs no file, and so can run on another machine."""
    return partial(
        fit_smooth_field,
        dataset.observations,
        dataset.region,
        mesh_for(job, dataset, reporter),
        dataset.conventions.family,
        job[terms],
        job[SmoothingOptions],
    )

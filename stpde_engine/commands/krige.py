"""`stpde krige`: kriging."""

from pathlib import Path
from typing import Any

from ..core.field import Field
from ..core.reporter import Reporter
from ..models.kriging.fit import fit_kriging
from ..options.kriging import KrigingOptions
from ..options.terms import TermOptions
from ..read.dataset import Dataset
from .fitting import fit_model, summary_with_text
from .job import Job


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    return summary_with_text(fit_model(fit_field, job, folder, reporter))


def fit_field(job: Job, dataset: Dataset, reporter: Reporter) -> Field:
    family, terms = dataset.conventions.family, job[TermOptions]
    return fit_kriging(dataset.observations, job[KrigingOptions], reporter, family, terms=terms)

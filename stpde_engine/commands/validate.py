"""`stpde validate`: how well one model predicts rows that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ..core.reporter import Reporter
from ..core.workers import open_workers
from ..options.kriging import KrigingOptions
from ..options.outputs import WorkerOptions
from ..options.smoothing import SmoothingOptions
from ..options.terms import TermOptions
from ..options.validation import FoldOptions, ValidateOptions
from ..read.dataset import Dataset
from ..validation.candidates import Contest, Entrant, kriging, smoother
from ..validation.ranking import Outcome, rank
from ..write.held_out import held_out_rows, write_validation
from ..write.report.ranking import ranking_text
from .ignored import warn_of_unused
from .job import Job
from .meshing import mesh_for, region_options
from .reading import dataset_of


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """`summary` is the content of validation.json, and `rows` that of held_out.gpkg."""

    summary: dict[str, Any]
    rows: GeoDataFrame

    def __repr__(self) -> str:
        return ranking_text(self.summary)


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    validation = validate(job, folder, reporter)
    return validation.summary | {"text": repr(validation)}


def validate(job: Job, folder: Path | None, reporter: Reporter) -> Validation:
    """Validate a model and, given a folder, write the results there."""
    dataset = dataset_of(job, region_options(job), reporter.part(0.02, 0.1))
    entrant = smoother if job[ValidateOptions].method == "smoothing" else kriging
    outcome = rank_job([entrant], job, dataset, reporter.part(0.1, 0.95))
    validation = Validation(outcome.summary | reporter.messages, held_out_rows(outcome, dataset))
    if folder is not None:
        write_validation(folder, validation.summary, validation.rows)
    return validation


def rank_job(
    entrants: Sequence[Entrant],
    job: Job,
    dataset: Dataset,
    reporter: Reporter,
    *,
    blend: bool = False,
    suitable: tuple[str, ...] = (),
) -> Outcome:
    rows, region, folds = dataset.observations, dataset.region, job[FoldOptions]
    warn_of_unused(job, dataset, reporter)
    with open_workers(job[WorkerOptions].scheduler) as workers:
        mesh = None
        if smoother in entrants:
            mesh = mesh_for(job, dataset, reporter.part(0, 0.05))
        options = job[SmoothingOptions], job[KrigingOptions], job[TermOptions]
        contest = Contest(
            rows, region, mesh, dataset.conventions.family, *options, folds.retune, suitable
        )
        return rank(entrants, contest, folds, workers, reporter.part(0.05, 1), blend=blend)

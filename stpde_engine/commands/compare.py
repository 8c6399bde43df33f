"""`stpde compare`: ranks the models on the same folds, and writes the best one's outputs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.reporter import Reporter
from ..options.outputs import MapOptions, WorkerOptions
from ..options.validation import CompareOptions
from ..read.advice import advise, suitable_families
from ..read.dataset import Dataset
from ..validation.candidates import Entrant, kriging_variants, log_kriging, published, smoother
from ..write.held_out import held_out_rows, write_validation
from ..write.report.ranking import ranking_text
from ..write.results import check_maps, write_results
from .fitting import summary_with_text, warn_of_unwritten_maps
from .job import Job
from .meshing import region_options
from .model import Model
from .reading import dataset_of
from .validate import rank_job


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    summary = summary_with_text(compare(job, folder, reporter))
    return summary | {"text": f"{ranking_text(summary['validation'])}\n{summary['text']}"}


def compare(job: Job, folder: Path | None, reporter: Reporter) -> Model:
    """The best model, with the ranking as its summary's `validation`."""
    reading = reporter.part(0.02, 0.05)
    dataset = dataset_of(job, region_options(job), reading, advice=False)
    if folder is not None:
        check_maps(folder, dataset, job[MapOptions])
    else:
        warn_of_unwritten_maps(job, reporter)
    entrants, blend = _entrants(dataset, reporter), not job[CompareOptions].no_blend
    values = dataset.observations, dataset.conventions.columns.value
    ranking, suitable = reporter.part(0.05, 0.8), suitable_families(*values)
    best = rank_job(entrants, job, dataset, ranking, blend=blend, suitable=suitable)
    advise(*values, best.family, reporter)
    dataset = replace(dataset, conventions=replace(dataset.conventions, family=best.family))
    model = Model.of(best.field, dataset, reporter, job[MapOptions])
    model.summary["validation"] = best.summary
    if folder is not None:
        write_validation(folder, best.summary, held_out_rows(best, dataset))
        maps, scheduler = job[MapOptions], job[WorkerOptions].scheduler
        writing = reporter.part(0.8, 1)
        model.summary.update(write_results(folder, model, dataset, maps, writing, scheduler, best))
    return model


def _entrants(dataset: Dataset, reporter: Reporter) -> list[Entrant]:
    if dataset.conventions.network is not None:
        reporter.note("Only the default model is compared: the others cannot follow a network.")
        return [smoother]
    support = dataset.observations.support
    if dataset.conventions.family != "gaussian" or (support.is_area | support.is_line).any():
        reporter.note("Kriging is not compared: it takes Gaussian values at points.")
        return [smoother, published]
    return [smoother, published, kriging_variants, log_kriging]

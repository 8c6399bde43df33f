"""`stpde fit`: the PDE smoother."""

from pathlib import Path
from typing import Any

from ..core.field import Field
from ..core.reporter import Reporter
from ..mesh.build import build_mesh
from ..options.meshing import MeshOptions
from ..options.smoothing import SmoothingOptions
from ..read.dataset import Dataset
from ..smoothing.fit import fit_smoother
from .fitting import fit_model, summary_with_text
from .job import Job


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    return summary_with_text(fit_model(fit_field, job, folder, reporter))


def fit_field(job: Job, dataset: Dataset, reporter: Reporter) -> Field:
    observations, region = dataset.observations, dataset.region
    mesh = build_mesh(region.outline, observations.support, job[MeshOptions], reporter.part(0, 0.1))
    family, options = dataset.conventions.family, job[SmoothingOptions]
    return fit_smoother(observations, region, mesh, family, options, reporter.part(0.1, 1))

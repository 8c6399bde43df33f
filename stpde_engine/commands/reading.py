"""The observations of a job, read as the job's format promises."""

from ..core.reporter import Reporter
from ..options.inputs import InputOptions, RegionOptions
from ..options.meshing import NetworkOptions
from ..options.smoothing import SmoothingOptions, names_published
from ..options.terms import TermOptions
from ..read.dataset import Dataset, read_dataset
from .job import Job
from .network import check_network


def dataset_of(
    job: Job, region: RegionOptions, reporter: Reporter, *, advice: bool = True
) -> Dataset:
    published = names_published(job[TermOptions], job[SmoothingOptions])
    check_network(job)
    return read_dataset(
        job[InputOptions],
        region,
        reporter,
        advice=advice,
        literal=job.is_literal,
        land_as_exposure=not published,
        network=job[NetworkOptions].network,
    )

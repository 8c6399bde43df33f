"""The observations of a job, read as the job's format promises."""

from ..core.reporter import Reporter
from ..options.inputs import InputOptions, RegionOptions
from ..read.dataset import Dataset, read_dataset
from .job import Job


def dataset_of(
    job: Job, region: RegionOptions, reporter: Reporter, *, advice: bool = True
) -> Dataset:
    return read_dataset(job[InputOptions], region, reporter, advice=advice, literal=job.is_literal)

"""What `design`, `impact` and `alerts` share: a sentence, some tables, and a page."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.arrays import Mask
from ..core.errors import InputError
from ..core.plain import plain
from ..core.reporter import Reporter
from ..fitted.model import FittedModel
from ..options.declare import flag
from ..options.inputs import InputOptions
from ..options.outputs import LabelOptions, MapOptions
from ..options.terms import TermOptions
from ..read.dataset import Dataset
from ..write.layers import write_region
from ..write.report import write_decision_report
from ..write.summary import write_summary
from ..write.table import write_table
from .fit import Fit, prepare_fit
from .ignored import warn_of_unused
from .job import Job
from .meshing import region_options
from .reading import dataset_of

_FROM_THE_FIT = ("model", "family", "value", "quantity", "title", "units")


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """`summary` is the content of summary.json. `tables` has the other files, by their stems."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        return self.summary["sentence"]

    @property
    def with_text(self) -> dict[str, Any]:
        return self.summary | {"text": repr(self)}


def published(
    command: str,
    found: dict[str, Any],
    sentence: str,
    files: dict[str, pd.DataFrame],
    model: FittedModel,
    folder: Path | None,
    reporter: Reporter,
) -> Decision:
    """Given a folder, it also writes the files there."""
    summary = {name: model.summary.get(name) for name in _FROM_THE_FIT}
    summary = plain({"sentence": sentence, **summary, command: found, **reporter.messages})
    tables = {Path(name).stem: table for name, table in files.items()}
    if folder is not None:
        reporter.progress(0.9, "Writing the report")
        for name, table in files.items():
            write_table(folder / name, table)
        write_region(folder / "region.gpkg", model.outline, model.conventions.crs)
        write_summary(folder / "summary.json", summary)
        write_decision_report(folder / "report.html", command, model, summary, tables)
    return Decision(summary, tables)


def read_rows(job: Job, reporter: Reporter) -> Dataset:
    """A fit's job can be given as it stands, though these commands draw no maps."""
    idle = [n for n in job.changed(MapOptions) if n not in job.changed(LabelOptions)]
    if idle:
        flags = ", ".join(map(flag, idle))
        reporter.warn(f"stpde {job.command} maps no field, so this has no effect: {flags}.")
    if job[InputOptions].also_measured:
        raise InputError(
            f"stpde {job.command} cannot take --also-measured: what changed the value may have "
            "changed those too, and would then be expected. Leave it out."
        )
    dataset = dataset_of(job, region_options(job), reporter)
    warn_of_unused(job, dataset, reporter)
    return dataset


def prepare_without(
    hidden: Mask,
    job: Job,
    dataset: Dataset,
    reporter: Reporter,
    terms: type[TermOptions] = TermOptions,
) -> Fit:
    seen = replace(
        dataset, observations=dataset.observations.take(~hidden), used=dataset.used[~hidden]
    )
    return prepare_fit(job, seen, reporter, terms)

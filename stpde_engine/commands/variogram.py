"""`stpde variogram`: how unlike the rows are at each distance and time lag, and the model."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..core.reporter import Reporter
from ..models.kriging.describe import covariance_summary
from ..models.kriging.fit import fit_kriging
from ..models.kriging.points import Layout
from ..models.kriging.variogram import empirical
from ..options.declare import flag
from ..options.inputs import RegionOptions
from ..options.kriging import KrigingOptions, VariogramOptions
from ..options.terms import TermOptions
from ..write.report.variogram import variogram_chart
from ..write.summary import write_summary
from ..write.table import write_table
from .job import Job
from .reading import dataset_of

_MOST_PAIRS = 20_000_000


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    dataset = dataset_of(job, job[RegionOptions], reporter.part(0.02, 0.1))
    conventions, options, classes = dataset.conventions, job[KrigingOptions], job[VariogramOptions]
    fitting = reporter.part(0.1, 0.7)
    field = fit_kriging(
        dataset.observations, options, fitting, conventions.family, classes, terms=job[TermOptions]
    )
    _warn_of_idle_options(job, field.rows.layout, reporter)
    reporter.progress(0.7, "Pairing the rows")
    variogram = empirical(field.rows, classes, _MOST_PAIRS)
    if not (table := variogram.table(field.covariance)):
        raise InputError("No two rows are within the largest distance. Raise --max-distance.")
    if variogram.sampled < 1:
        reporter.note(f"The variogram uses a sample of {variogram.sampled:.1%} of the pairs.")
    time_unit = conventions.timeline.unit if conventions.timeline else None
    value = conventions.columns.value
    summary = {
        "n_observations": len(dataset.observations),
        "n_dropped": len(dataset.rows) - len(dataset.used),
        "units": {
            "distance": "metres",
            "time_lag": "the time column's own numbers" if time_unit == "numbers" else time_unit,
            "semivariance": f"{f'log({value})' if options.transform == 'log' else value} squared",
        },
        "covariance": covariance_summary(field),
        "variogram": table,
        **reporter.messages,
    }
    write_table(folder / "variogram.csv", _with_units(table, time_unit))
    (folder / "variogram.svg").write_text(variogram_chart(table, time_unit), encoding="utf-8")
    write_summary(folder / "summary.json", summary)
    return summary | {"text": _text(summary)}


def _warn_of_idle_options(job: Job, layout: Layout, reporter: Reporter) -> None:
    for name in job.changed(VariogramOptions):
        if layout.sites == 1 and name in ("max_distance", "distance_bins"):
            reporter.warn(f"{flag(name)} has no effect, because the rows have only one site.")


def _with_units(table: list[dict[str, Any]], time_unit: str | None) -> pd.DataFrame:
    frame = pd.DataFrame(table).rename(
        columns={n: f"{n}_m" for n in ("lower", "upper", "distance")}
    )
    if time_unit is None:
        return frame.drop(columns="time_lag")
    if time_unit == "numbers":
        return frame
    return frame.rename(columns={"time_lag": f"time_lag_{time_unit}"})


def _text(summary: dict[str, Any]) -> str:
    covariance, units = summary["covariance"], summary["units"]
    named = (f"{name.replace('_', ' ')} in {unit}" for name, unit in units.items() if unit)
    return "\n".join(
        [
            f"Variogram of {summary['n_observations']:,} rows: {', '.join(named)}.",
            f"Covariance: {covariance['description']}",
            *(f"  {name} = {value:.5g}" for name, value in covariance["parameters"].items()),
        ]
    )

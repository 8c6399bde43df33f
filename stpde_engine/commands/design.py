"""`stpde design`: where to add stations, and which can go."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from ..core import limits
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import count, in_full, percent, rounded
from ..fitted.columns import with_columns
from ..fitted.decisions.monitoring import Monitoring, spread_over
from ..fitted.decisions.siting import best_to_add, best_to_drop
from ..fitted.model import FittedModel
from ..fitted.plausibility import unsuited_threshold
from ..options.decisions import DesignOptions
from ..options.outputs import LabelOptions
from ..options.tables import CoordinateOptions
from ..read.decisions import read_candidates
from .decision import Decision, published
from .job import Job
from .model import Model

_ANYWHERE, _ANYWHERE_PER_STATION = 1500, 5  # places on a lattice, which stand for the region


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    return design(job, folder, reporter).with_text


def design(
    job: Job, folder: Path | None, reporter: Reporter, model: FittedModel | None = None
) -> Decision:
    options = _checked(job)
    model = (model or Model.load(options.model)).relabelled(job[LabelOptions])
    if unsuited := unsuited_threshold(options.threshold, model):
        raise InputError(unsuited)
    reporter.progress(0.05, "Reading the network")
    present = Monitoring.of(model, options.add or 0, options.threshold, reporter)
    assert model.record is not None  # nosec B101
    labels = model.record.places.areas.labels.iloc[present.place].reset_index(drop=True)
    current = GeoDataFrame(labels, geometry=shapely.points(present.xy), crs=model.conventions.crs)
    if options.add:
        offered = _candidates(job, options.add, model, len(current), reporter)
        xy = shapely.get_coordinates(offered.geometry)
        picks = best_to_add(present, xy, options.add, reporter.part(0.2, 0.9))
    elif (drop := options.drop or 0) < len(current):
        offered, picks = current, best_to_drop(present, drop, reporter.part(0.2, 0.9))
    else:
        raise InputError(
            f"--drop {drop:,} is too many: {count(len(current), 'station')} are in service, and "
            "one must stay. Give a smaller number."
        )
    added = {
        "rank": np.arange(1, len(picks.errors), dtype=np.int32),
        "error_after": picks.errors[1:],
    }
    stations = with_columns(offered.iloc[picks.chosen].reset_index(drop=True), added)
    found = {
        "action": "add" if options.add else "drop",
        "n_chosen": len(stations),
        "n_stations": len(current),
        "n_candidates": None if options.candidates is None else len(offered),
        "threshold": options.threshold,
        "error_before": picks.errors[0],
        "error_after": picks.errors[-1],
    }
    tables = {
        "stations.gpkg": stations[["rank", *stations.columns.drop("rank")]],
        "current.gpkg": current,
    }
    return published("design", found, _sentence(found, model), tables, model, folder, reporter)


def _checked(job: Job) -> DesignOptions:
    options = job[DesignOptions]
    if (options.add is None) == (options.drop is None):
        raise InputError("Give either --add or --drop, with a number of stations.")
    if options.drop and options.candidates is not None:
        raise InputError("--candidates are places to add. Leave them out with --drop.")
    if options.candidates is None and (given := job.changed(CoordinateOptions)):
        raise InputError(f"--{given[0]} says how to read --candidates, which were not given.")
    return options


def _candidates(
    job: Job, wanted: int, model: FittedModel, stations: int, reporter: Reporter
) -> GeoDataFrame:
    limits.DESIGN_STATIONS.check(stations + wanted, "Give a smaller --add.")
    given, conventions = job[DesignOptions].candidates, model.conventions
    if given is None:
        size = max(_ANYWHERE, _ANYWHERE_PER_STATION * (stations + wanted) + _ANYWHERE // 3)
        points = shapely.points(spread_over(model, size))
        offered = GeoDataFrame(geometry=points, crs=conventions.crs)
    else:
        offered = read_candidates(
            given, job[CoordinateOptions], conventions, model.outline, reporter
        )
        limits.CANDIDATES.check(len(offered), "Thin out --candidates, or leave them out.")
    if wanted > len(offered):
        raise InputError(
            f"--add {wanted:,} is more than the {count(len(offered), 'candidate')} in the region. "
            "Give a smaller number, or more --candidates."
        )
    return offered


def _sentence(found: dict[str, Any], model: FittedModel) -> str:
    before, after, stations = found["error_before"], found["error_after"], found["n_stations"]
    chosen = count(found["n_chosen"], "station")
    doing = f"Adding {chosen} to the present {stations:,} would lower"
    if found["action"] == "drop":
        doing = f"Dropping {chosen} of the present {stations:,} would raise"
    units, change = f" {model.units}" if model.units else "", abs(after - before) / (before or 1)
    text = (
        f"{doing} the typical error of the map of {model.title} from {rounded(before)} to "
        f"{rounded(after)}{units}, or by {percent(change)}."
    )
    if found["threshold"] is not None:
        limit = in_full(found["threshold"])
        text += f" The choice favours places that may be on either side of {limit}."
    return text

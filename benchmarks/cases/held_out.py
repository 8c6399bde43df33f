"""Real data: stpde's own models and commands beside one another."""

from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd
import shapely

from ..bench import FIT, HERE, KRIGE, PUBLISHED, Bench, Contender, in_python, stpde
from ..report import Report, contest_table, markdown, shown, with_time
from ..task import Task
from . import splits
from .splits import at_random, fifth_of_sites, marked

_FOLDS = 5


def new_stations(bench: Bench) -> Report:
    rows, contenders = [], [FIT, KRIGE, PUBLISHED]
    for data in (splits.NOAA, splits.BRITTANY, splits.COLORADO):
        tasks = [data.task(bench, fifth_of_sites(fold)) for fold in range(_FOLDS)]
        errors = bench.contest(tasks, contenders, timed=False)["error"].to_numpy()
        sizes = [len(task.test) for task in tasks]
        pooled = np.sqrt(np.average(errors.reshape(_FOLDS, -1) ** 2, axis=0, weights=sizes))
        rows.append([data.name, *(shown(error, "#.4g") for error in pooled)])
    table = markdown(["RMSE", *(each.name for each in contenders)], rows)
    return Report("Where there is no station", table)


def compare(bench: Bench) -> Report:
    contenders, results = [FIT, stpde("compare")], []
    for data, split in ((splits.NOAA, fifth_of_sites()), (splits.LAKE, splits.clouds)):
        found = bench.in_turns(data.task(bench, split), contenders)
        results.append(contest_table(found.rename(index=f"{data.name}, {{}}".format)))
    return Report("Comparing models", "\n\n".join(results))


def families(bench: Bench) -> Report:
    task = splits.CHICKENPOX.task(bench, marked("test_rows"))
    names = ("poisson", "negative_binomial", "tweedie")
    results = bench.contest([task], [stpde("fit", family=name) for name in names])
    return Report("Families, on the chickenpox counts", contest_table(results, task.metric))


def cokriging(bench: Bench) -> Report:
    """Nickel and zinc are known where cadmium is hidden."""
    rows = pd.read_csv(bench.real_data("jura") / "observations.csv").rename(columns={"Cd": "z"})
    hidden, rows = rows["test"] == 1, rows[["x", "y", "z", "Ni", "Zn"]]
    outline = shapely.multipoints(rows[["x", "y"]]).convex_hull.buffer(200, quad_segs=2)
    task = Task("Jura", rows.assign(z=rows["z"].mask(hidden)), rows[hidden], outline)
    contenders = [
        in_python("stpde fit --also-measured", "ours.model", command="fit", also_measured="Ni,Zn"),
        Contender("gstat, by fit.lmc", ("Rscript", str(HERE / "contenders" / "cokriging.R"))),
        FIT,
    ]
    return Report(
        "Co-kriging of cadmium in the Jura", contest_table(bench.in_turns(task, contenders))
    )


def rules(bench: Bench) -> Report:
    names, rows = ("reml", "blocks", "gcv"), []
    for data, split in (
        (splits.NOAA, fifth_of_sites()),
        (splits.LAKE, splits.clouds),
        (splits.ARAL, splits.blocks),
        *((data, at_random(0.2)) for data in (splits.MEUSE, splits.PRESENCE, splits.GLASGOW)),
    ):
        task = data.task(bench, split)
        published = [stpde("fit", terms="published", selection=name) for name in names]
        results = bench.contest([task], [*published, FIT])
        rows.append([task.name, task.metric, *(with_time(row) for _, row in results.iterrows())])
    table = markdown(["data", "error", *names, "the default model"], rows)
    return Report("The published model's rules for smoothing", table)


def direct(bench: Bench) -> Report:
    task = splits.NOAA.task(bench, lambda rows: pd.RangeIndex(len(rows)) < 1)
    side = 1.12 * (task.outline.area / (100 if bench.small else 1100)) ** 0.5  # for so many nodes
    task = replace(task, options={"lambda_space": 1e-3, "lambda_time": 1e-5, "mesh_size": side})
    solvers = [
        in_python("stpde's solver", "solvers.one_fit", direct=False),
        in_python("sparse direct solve", "solvers.one_fit", direct=True),
    ]
    rows = [
        [
            str(name),
            shown(row.get("unknowns", nan), ",.0f"),
            shown(row.seconds, ".2f"),
            shown(row.peak / 1e6, ".0f"),
            shown(row.get("residual", nan), ".7f"),
        ]
        for name, row in bench.contest([task], solvers).iterrows()
    ]
    table = markdown(["method", "unknowns", "time, s", "peak, MB", "RMS residual"], rows)
    return Report("The published model's solver, at fixed smoothing", table)

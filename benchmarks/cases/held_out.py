"""Real data: error on held-out rows, and time, beside the peers."""

from dataclasses import replace
from math import nan
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..bench import GSTAT, Bench, in_python, mgcv
from ..report import Report, Target, contest_table, markdown, shown
from ..task import Task

FIT, KRIGE, COMPARE = (
    in_python(f"stpde {command}", "ours.model", command=command)
    for command in ("fit", "krige", "compare")
)
_TENSOR = 'bam(z ~ te(x, y, t, d = c(2, 1), bs = c("tp", "cr"), k = c({}, {})), discrete = TRUE)'
_BAM_NOAA = mgcv("mgcv bam, 40 × 30", _TENSOR.format(40, 30))
_BAM_LAKE = mgcv("mgcv bam, 100 × 12", _TENSOR.format(100, 12))
_BAM_FLU = mgcv(
    "mgcv bam",
    'bam(z ~ offset(log(exposure)) + s(t, bs = "cr", k = 200) + s(x, y, k = 130)'
    ' + ti(x, y, t, d = c(2, 1), bs = c("tp", "cr"), k = c(25, 60)), poisson, discrete = TRUE)',
)
_GSTOOLS = in_python("GSTools, each time alone", "gstools_kriging.each_time")


def stations(bench: Bench) -> Report:
    rows, outline = _projected(bench.real_data("noaa_tmax"), "tmax_f")
    held = rows["station_id"].isin(np.unique(rows["station_id"])[::5])
    plain = in_python("inverse distance, power 4", "plain.inverse_distance", power=4)
    peers = [_BAM_NOAA, GSTAT, _GSTOOLS, plain]
    results = bench.contest(
        [_split("stations", rows, held, outline)], [FIT, KRIGE, COMPARE, *peers]
    )
    fit, krige, compare, bam, gstat = (results.iloc[i] for i in range(5))
    targets = [
        Target("stations: bam's time over fit's", bam.seconds / fit.seconds, least=10),
        Target("stations: fit's RMSE over bam's", fit.error / bam.error, most=1),
        Target("stations: fit's RMSE over gstat's", fit.error / gstat.error, most=1.05),
        Target("stations: gstat's time over krige's", gstat.seconds / krige.seconds, least=5),
        Target("stations: compare's RMSE", compare.error, most=2.434),
        Target("stations: fit's coverage", fit.coverage, 0.9, 0.98),
        Target("stations: compare's coverage", compare.coverage, 0.9, 0.98),
    ]
    return Report("NOAA July, a fifth of the stations held out", contest_table(results), targets)


def day(bench: Bench) -> Report:
    rows, outline = _projected(bench.real_data("noaa_tmax"), "tmax_f")
    task = _split("day", rows, rows["date"] == "1993-07-14", outline)
    peers = [_BAM_NOAA, GSTAT, in_python("linear in time", "plain.linear_in_time")]
    results = bench.contest([task], [FIT, KRIGE, COMPARE, *peers])
    fit, _, compare, bam, gstat = results["error"][:5]
    targets = [
        Target(
            "day: fit's RMSE over the better of bam's and gstat's",
            fit / np.minimum(bam, gstat),
            most=1.05,
        ),
        Target("day: compare's RMSE", compare, most=round(1.01 * 3.969, 3)),
    ]
    return Report("NOAA July, the 14th held out", contest_table(results), targets)


def lake(bench: Bench) -> Report:
    rows, outline = _projected(bench.real_data("lake_victoria"), "temp_k")
    month = pd.to_datetime(rows["date"]).dt.month
    held = (np.floor(rows["lon"] / 0.4) + 2 * np.floor(rows["lat"] / 0.4) + month) % 5 == 0
    plain = in_python("inverse distance, power 3", "plain.inverse_distance", power=3)
    contenders = [FIT, KRIGE, COMPARE, _BAM_LAKE, _GSTOOLS, plain]
    results = bench.contest([_split("lake", rows, held, outline)], contenders)
    fit, _, compare, bam = (results.iloc[i] for i in range(4))
    targets = [
        Target("lake: bam's time over fit's", bam.seconds / fit.seconds, least=2),
        Target("lake: fit's RMSE over bam's", fit.error / bam.error, most=1),
        Target("lake: fit's RMSE", fit.error, most=0.315),
        Target("lake: compare's RMSE", compare.error, most=0.308),
        Target("lake: fit's coverage", fit.coverage, 0.9, 0.98),
        Target("lake: compare's coverage", compare.coverage, 0.9, 0.98),
    ]
    return Report("Lake Victoria 2006, clouds held out", contest_table(results), targets)


def flu(bench: Bench) -> Report:
    folder = bench.real_data("flu_bybw")
    areas = gpd.read_file(folder / "areas.gpkg").astype({"id": int}).set_index("id").geometry
    rows = pd.read_csv(folder / "observations.csv").join(areas.centroid.get_coordinates(), on="id")
    rows = rows.assign(t=_days(rows), z=rows["cases"], exposure=rows["population"])
    rows = rows[["id", "x", "y", "t", "z", "exposure"]]
    held = np.random.default_rng(0).random(len(rows)) < 0.1
    options = {"family": "poisson", "exposure": "exposure"}
    task = Task("flu", rows[~held], rows[held], areas.union_all(), options, dict(areas.items()))
    baseline = in_python("week times district", "plain.week_times_district")
    results = bench.contest([task], [FIT, _BAM_FLU, baseline])
    fit, bam, plain = (results.iloc[i] for i in range(3))
    targets = [
        Target("flu: bam's time over fit's", bam.seconds / fit.seconds, least=1),
        Target("flu: fit's deviance over the plain rate's", fit.error / plain.error, most=1),
    ]
    table = contest_table(results, "mean deviance")
    return Report("Influenza, 416 weeks, a tenth of the rows held out", table, targets)


def whole_command(bench: Bench) -> Report:
    folder = bench.real_data("noaa_tmax")
    words = [folder / "observations.csv", "--value", "tmax_f", "--time", "date"]
    words += ["--domain", folder / "domain.gpkg"]
    figures = {
        f"stpde {name}, whole command": bench.command("July", name, *words)
        for name in ("fit", "krige")
    }
    bam = bench.contest([_all_of_july(bench)], [_BAM_NOAA]).iloc[0]
    figures[f"{_BAM_NOAA.name}, fit alone"] = {"seconds": bam.fit, "cpu": bam.cpu, "peak": bam.peak}
    results = pd.DataFrame(figures).T.reindex(
        columns=["seconds", "cpu", "peak", "error", "coverage"]
    )
    ratio = bam.fit / results["seconds"].iloc[0]
    target = Target("July: bam's fit alone over the whole fit command", ratio, least=2)
    return Report(
        "NOAA July, with standard errors and all outputs", contest_table(results), [target]
    )


def direct(bench: Bench) -> Report:
    options = {"lambda_space": 1e-3, "lambda_time": 1e-5, "knots": 31}
    task = replace(
        _all_of_july(bench), options=options | ({"mesh_size": 2e5} if bench.small else {})
    )
    solvers = [
        in_python("stpde's solver", "solvers.one_fit", direct=False),
        in_python("sparse direct solve", "solvers.one_fit", direct=True),
    ]
    results = bench.contest([task], solvers)
    rows = [
        [
            str(name),
            shown(row.get("unknowns", nan), ",.0f"),
            shown(row.seconds, ".2f"),
            shown(row.peak / 1e6, ".0f"),
            shown(row.get("residual", nan), ".7f"),
        ]
        for name, row in results.iterrows()
    ]
    table = markdown(["method", "unknowns", "time, s", "peak, MB", "RMS residual"], rows)
    whole = results.iloc[1] / results.iloc[0]
    targets = [
        Target("July: a direct solve's time over the solver's", whole.seconds, least=100),
        Target("July: their residuals' difference", abs(whole.get("residual", nan) - 1), most=1e-6),
    ]
    return Report("NOAA July, one fit at fixed smoothing", table, targets)


def _all_of_july(bench: Bench) -> Task:
    rows, outline = _projected(bench.real_data("noaa_tmax"), "tmax_f")
    rows = rows[["x", "y", "t", "z"]]
    return Task("July", rows, rows[:10], outline)


def _projected(folder: Path, value: str) -> tuple[pd.DataFrame, shapely.Geometry]:
    """The rows and the outline in an equal-area projection, the same for every contender."""
    rows, domain = pd.read_csv(folder / "observations.csv"), gpd.read_file(folder / "domain.gpkg")
    crs = f"+proj=laea +lon_0={rows['lon'].mean():.0f} +lat_0={rows['lat'].mean():.0f}"
    places = gpd.GeoSeries.from_xy(rows["lon"], rows["lat"], crs=domain.crs).to_crs(crs)
    rows = rows.assign(x=places.x.round(), y=places.y.round(), t=_days(rows), z=rows[value])
    return rows, domain.to_crs(crs).union_all()


def _days(rows: pd.DataFrame) -> pd.Series:
    dates = pd.to_datetime(rows["date"])
    return (dates - dates.min()).dt.days


def _split(name: str, rows: pd.DataFrame, held: pd.Series, outline: shapely.Geometry) -> Task:
    rows = rows[["x", "y", "t", "z"]]
    return Task(name, rows[~held], rows[held], outline)

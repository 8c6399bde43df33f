"""How time and memory grow, and the largest jobs."""

from math import nan

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from stpde_engine.core.arrays import Floats

from ..bench import Bench, Figures
from ..report import Report, Target, markdown, shown
from ..task import Task
from .held_out import FIT

_SIDE = 100_000
_SQUARE = shapely.box(0, 0, _SIDE, _SIDE)


def scaling(bench: Bench) -> Report:
    """Fits with automatic smoothing and standard errors, with one thing made ten times larger."""
    shrink = 10 if bench.small else 1
    count, days, nodes = 20_000 // shrink, 100 // shrink, 2000 // shrink
    pairs = {
        "rows": [_task(_scattered(n), nodes, 20) for n in (count, 10 * count)],
        "times": [_task(_stations(n), nodes // 2, n) for n in (days, 10 * days)],
        "mesh nodes": [_task(_scattered(count), n, 20) for n in (nodes, 10 * nodes)],
    }
    rows, targets = [], []
    for name, tasks in pairs.items():
        results = bench.contest(tasks, [FIT])
        for task, (_, row) in zip(tasks, results.iterrows(), strict=True):
            sizes = [len(task.train), row.get("knots", nan), row.get("mesh_nodes", nan)]
            cost = [
                shown(row.seconds, ".1f"),
                shown(row.peak / 1e6, ".0f"),
                shown(row.error, ".3f"),
            ]
            rows.append([name, *(shown(size, ",.0f") for size in sizes), *cost])
        growth = results.iloc[1] / results.iloc[0]
        most = 30 if name == "mesh nodes" else 12
        targets.append(Target(f"ten times the {name}: growth of time", growth.seconds, most=most))
        if name != "mesh nodes":
            targets.append(Target(f"ten times the {name}: growth of memory", growth.peak, most=12))
    header = ["what grows", "rows", "knots", "nodes", "time, s", "peak, MB", "RMSE from the truth"]
    return Report("Ten times the size", markdown(header, rows), targets)


def long_files(bench: Bench) -> Report:
    noaa, lake = bench.real_data("noaa_tmax"), bench.real_data("lake_victoria")
    jobs = [
        ("NOAA 1990 to 1993", "fit", noaa / "observations_1990_1993.csv.gz", "tmax_f", 4),
        ("NOAA 1990 to 1993", "krige", noaa / "observations_1990_1993.csv.gz", "tmax_f", 2),
        ("lake 1995 to 2012", "fit", lake / "observations_full.csv.gz", "temp_k", 4),
    ]
    measured = {}
    for name, command, file, value, limit in jobs:
        file_used = file.with_name("observations.csv") if bench.small else file
        words = [
            file_used,
            "--value",
            value,
            "--time",
            "date",
            "--domain",
            file.with_name("domain.gpkg"),
        ]
        measured[f"{name}, {command}"] = bench.command(name, command, *words), limit
    return _commands("The long files, with default options", measured)


def million(bench: Bench) -> Report:
    rows = _scattered(10_000 if bench.small else 1_000_000)
    name = f"{len(rows):,} scattered rows"
    return _commands(name, {f"{name}, fit": (_fit_command(bench, name, rows), 4)})


def cube(bench: Bench) -> Report:
    cells, days = (200, 30) if bench.small else (2000, 365)
    name = f"{cells:,} × {cells:,} cells × {days} days"
    figures = _fit_command(bench, name, _stations(days), "--cell-size", _SIDE / cells)
    return _commands(f"A cube of {name}", {f"{name}, fit": (figures, 2)})


def _fit_command(bench: Bench, name: str, rows: pd.DataFrame, *more: object) -> Figures:
    table, region = bench.work / f"{len(rows)}_rows.csv", bench.work / "square.geojson"
    rows.assign(x=rows["x"] + 500_000).round(4).to_csv(table, index=False)
    gpd.GeoSeries([_SQUARE], crs=32631).translate(500_000).to_file(region)
    return bench.command(
        name, "fit", table, "--value", "z", "--time", "t", "--domain", region, *more
    )


def _commands(title: str, measured: dict[str, tuple[Figures, int]]) -> Report:
    columns = {"seconds": 1, "cpu": 1, "peak": 1e6, "written": 1e6}
    rows = [
        [
            name,
            *(shown(figures.get(column, nan) / unit, ",.0f") for column, unit in columns.items()),
        ]
        for name, (figures, _) in measured.items()
    ]
    targets = [
        Target(f"{name}: peak memory, GB", figures.get("peak", nan) / 1e9, most=limit)
        for name, (figures, limit) in measured.items()
    ]
    header = ["whole command", "time, s", "CPU, s", "peak, MB", "written, MB"]
    return Report(title, markdown(header, rows), targets)


def _scattered(count: int) -> pd.DataFrame:
    """Each row at its own place and time, over 100 days."""
    rng = np.random.default_rng(0)
    return _noisy(rng.uniform(0, _SIDE, (count, 2)), rng.uniform(0, 100, count), rng)


def _stations(days: int) -> pd.DataFrame:
    """130 stations read daily, with a twentieth of the readings missing."""
    rng = np.random.default_rng(0)
    xy = np.tile(rng.uniform(0, _SIDE, (130, 2)), (days, 1))
    rows = _noisy(xy, np.repeat(np.arange(float(days)), 130), rng)
    return rows[rng.random(len(rows)) > 0.05]


def _noisy(xy: Floats, time: Floats, rng: np.random.Generator) -> pd.DataFrame:
    rows = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "t": time})
    return rows.assign(z=_waves(rows) + rng.normal(0, 0.3, len(rows)))


def _waves(rows: pd.DataFrame) -> pd.Series:
    x, y, t = rows["x"] / _SIDE, rows["y"] / _SIDE, rows["t"]
    return np.sin(7 * x - t / 6) * np.cos(5 * y) + np.sin(9 * x * y + t / 11) / 2


def _task(rows: pd.DataFrame, nodes: int, knots: int) -> Task:
    test = _scattered(1000).assign(t=np.linspace(rows["t"].min(), rows["t"].max(), 1000))
    options = {"mesh_size": 1.09 * _SIDE / nodes**0.5, "knots": knots}
    return Task("scaling", rows, test.assign(z=_waves(test)), _SQUARE, options, truth=True)

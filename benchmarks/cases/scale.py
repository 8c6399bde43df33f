"""How time and memory grow, and the largest jobs."""

from math import nan

import geopandas as gpd
import pandas as pd

from ..bench import FIT, Bench, Figures
from ..report import Report, markdown, shown
from .waves import SIDE, SQUARE, scattered, stations, task_of


def scaling(bench: Bench) -> Report:
    """Default fits with standard errors, with one thing made ten times larger."""
    shrink = 10 if bench.small else 1
    count, days, nodes = 20_000 // shrink, 657 // shrink, 2000 // shrink
    pairs = {
        "rows": [task_of(scattered(n), 20, nodes) for n in (count, 10 * count)],
        "days, at 12 stations": [task_of(stations(12, n), n) for n in (days, 10 * days)],
        "mesh nodes": [task_of(scattered(count), 20, n) for n in (nodes, 10 * nodes)],
    }
    rows = []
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
    header = ["what grows", "rows", "knots", "nodes", "time, s", "peak, MB", "RMSE from the truth"]
    return Report("Ten times the size", markdown(header, rows))


def commands(bench: Bench) -> Report:
    dated, models = ("--time", "date"), ("fit", "fit --terms published", "krige")
    jobs = [
        ("US heat, July", "noaa_tmax/observations.csv", "tmax_f", dated, models),
        ("MODIS scene", "heaton_modis/observations.csv.gz", "temp", (), models[::2]),
        ("US heat, four years", "noaa_tmax/observations_1990_1993.csv.gz", "tmax_f", dated, models),
        (
            "the lake, 18 years",
            "lake_victoria/observations_full.csv.gz",
            "temp_k",
            dated,
            models[:2],
        ),
    ]
    measured = {}
    for name, file, value, more, chosen in jobs[: 1 if bench.small else None]:
        domain = bench.real_data(file.split("/")[0]) / "domain.gpkg"
        for model in chosen:
            words = [*model.split(), bench.data / file, "--value", value, "--domain", domain, *more]
            measured[f"{name}: {model}"] = bench.command(name, *words)
    return command_table("Whole commands on real data", measured)


def million(bench: Bench) -> Report:
    rows = scattered(10_000 if bench.small else 1_000_000)
    name = f"{len(rows):,} scattered rows"
    measured = {
        f"fit --terms {terms}": _fit_command(bench, name, rows, "--terms", terms)
        for terms in ("auto", "published")
    }
    return command_table(name, measured)


def cube(bench: Bench) -> Report:
    cells, days = (200, 30) if bench.small else (2000, 365)
    name = f"{cells:,} × {cells:,} cells × {days} days"
    figures = _fit_command(bench, name, stations(130, days), "--cell-size", SIDE / cells)
    return command_table(f"A cube of {name}", {"fit": figures})


def _fit_command(bench: Bench, name: str, rows: pd.DataFrame, *more: object) -> Figures:
    table, region = bench.work / f"{len(rows)}_rows.csv", bench.work / "square.geojson"
    rows.assign(x=rows["x"] + 500_000).round(4).to_csv(table, index=False)
    gpd.GeoSeries([SQUARE], crs=32631).translate(500_000).to_file(region)
    return bench.command(
        name, "fit", table, "--value", "z", "--time", "t", "--domain", region, *more
    )


def command_table(title: str, measured: dict[str, Figures]) -> Report:
    columns = {"seconds": 1, "cpu": 1, "peak": 1e6, "written": 1e6}
    rows = [
        [
            name,
            *(shown(figures.get(column, nan) / unit, ",.0f") for column, unit in columns.items()),
        ]
        for name, figures in measured.items()
    ]
    header = ["whole command", "time, s", "CPU, s", "peak, MB", "written, MB"]
    return Report(title, markdown(header, rows))

"""The real data sets, each with the rows that are held out."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..bench import Bench
from ..task import Task


def july(bench: Bench) -> Task:
    rows, outline = _points(bench, "noaa_tmax", "tmax_f")
    rows = rows[["x", "y", "t", "z"]]
    return Task("July", rows, rows[:10], outline)


def stations(bench: Bench) -> Task:
    rows, outline = _points(bench, "noaa_tmax", "tmax_f")
    held = rows["station_id"].isin(np.unique(rows["station_id"])[::5])
    return _split("stations", rows, held, outline)


def day(bench: Bench) -> Task:
    rows, outline = _points(bench, "noaa_tmax", "tmax_f")
    return _split("day", rows, rows["date"] == "1993-07-14", outline)


def lake(bench: Bench) -> Task:
    rows, outline = _points(bench, "lake_victoria", "temp_k")
    month = pd.to_datetime(rows["date"]).dt.month
    return _split("lake", rows, (_block(rows, 0.4) + month) % 5 == 0, outline)


def aral(bench: Bench) -> Task:
    rows, outline = _points(bench, "aral_chl", "chl")
    return _split("aral", rows, _block(rows, 0.25) % 5 == 0, outline)


def meuse(bench: Bench) -> Task:
    rows, outline = _points(bench, "meuse", "zinc")
    return _split("meuse", rows, _random(rows, 0.2), outline)


def pcod(bench: Bench) -> Task:
    rows, outline = _points(bench, "pcod", "present")
    return replace(
        _split("pcod", rows, _random(rows, 0.2), outline), options={"family": "binomial"}
    )


def glasgow(bench: Bench) -> Task:
    return _counts(bench, "glasgow_respiratory", "observed", "expected", 0.2)


def flu(bench: Bench) -> Task:
    return _counts(bench, "flu_bybw", "cases", "population", 0.1)


def last_flu_season(bench: Bench) -> Task:
    task = flu(bench)
    train, test = (rows[rows["t"] > rows["t"].max() - 364] for rows in (task.train, task.test))
    return replace(task, name="flu, the last year", train=train, test=test)


FOR_RULES = (stations, day, lake, aral, meuse, pcod, glasgow, last_flu_season)


def _points(bench: Bench, name: str, value: str) -> tuple[pd.DataFrame, shapely.Geometry]:
    """The rows and the outline in metres, the same for every contender."""
    folder = bench.real_data(name)
    rows, domain = pd.read_csv(folder / "observations.csv"), gpd.read_file(folder / "domain.gpkg")
    if "lon" in rows:
        crs = f"+proj=laea +lon_0={rows['lon'].mean():.0f} +lat_0={rows['lat'].mean():.0f}"
        places = gpd.GeoSeries.from_xy(rows["lon"], rows["lat"], crs=domain.crs).to_crs(crs)
        rows, domain = rows.assign(x=places.x.round(), y=places.y.round()), domain.to_crs(crs)
    return _timed(rows).assign(z=rows[value]), domain.union_all()


def _counts(bench: Bench, name: str, value: str, exposure: str, share: float) -> Task:
    folder = bench.real_data(name)
    rows = _timed(pd.read_csv(folder / "observations.csv"))
    areas = gpd.read_file(folder / "areas.gpkg").astype({"id": rows["id"].dtype}).set_index("id")
    rows = rows.join(areas.centroid.get_coordinates(), on="id")
    rows = rows.assign(z=rows[value], exposure=rows[exposure])[
        ["id", "x", "y", "t", "z", "exposure"]
    ]
    held, options = _random(rows, share), {"family": "poisson", "exposure": "exposure"}
    shapes = dict(areas.geometry.items())
    return Task(name.split("_")[0], rows[~held], rows[held], areas.union_all(), options, shapes)


def _timed(rows: pd.DataFrame) -> pd.DataFrame:
    if "date" in rows:
        dates = pd.to_datetime(rows["date"])
        return rows.assign(t=(dates - dates.min()).dt.days)
    return rows.assign(t=rows["year"]) if "year" in rows else rows


def _block(rows: pd.DataFrame, degrees: float) -> pd.Series:
    return np.floor(rows["lon"] / degrees) + 2 * np.floor(rows["lat"] / degrees)


def _random(rows: pd.DataFrame, share: float) -> pd.Series:
    return pd.Series(np.random.default_rng(0).random(len(rows)) < share)


def _split(name: str, rows: pd.DataFrame, held: pd.Series, outline: shapely.Geometry) -> Task:
    rows = rows.filter(["x", "y", "t", "z"])
    return Task(name, rows[~held], rows[held], outline)

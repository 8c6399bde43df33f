"""The real data sets, and the ways of holding rows out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..bench import Bench
from ..task import Task

Split = Callable[[pd.DataFrame], Any]  # which rows are held out
_TIMES = ("t", "date", "hour", "day_of_year", "month")
_KEPT = ("id", "x", "y", *_TIMES, "z", "exposure", "elevation", "depth")


@dataclass(frozen=True)
class Data:
    name: str
    folder: str
    value: str
    options: dict[str, Any] = field(default_factory=dict)
    exposure: str | None = None

    def task(self, bench: Bench, split: Split) -> Task:
        """In metres, the same for every contender. No row outside the outline is held out."""
        folder = bench.real_data(self.folder)
        rows = pd.read_csv(min(folder.glob("observations.csv*")))
        rows = _timed(rows.rename(columns={"station_id": "id"})).assign(z=rows[self.value])
        held, options, shapes = np.asarray(split(rows), dtype=bool), self.options, {}
        if self.exposure:
            rows, options = (
                rows.assign(exposure=rows[self.exposure]),
                options | {"exposure": "exposure"},
            )
        if (folder / "areas.gpkg").exists():
            areas = gpd.read_file(folder / "areas.gpkg").astype({"id": rows["id"].dtype})
            areas = areas.set_index("id")
            rows, outline = rows.join(areas.centroid.get_coordinates(), on="id"), areas.union_all()
            shapes = dict(areas.geometry.items())
        else:
            rows, outline = _in_metres(rows, _domain(folder, rows))
            held = held & shapely.intersects_xy(outline, rows["x"], rows["y"])
        rows = rows.filter(_KEPT)
        return Task(self.name, rows[~held], rows[held], outline, options, shapes)


_COUNTS, _AMOUNTS = {"family": "poisson"}, {"family": "tweedie"}
NOAA = Data("US heat", "noaa_tmax", "tmax_f")
LAKE = Data("Lake Victoria", "lake_victoria", "temp_k")
ARAL = Data("Aral Sea", "aral_chl", "chl")
MODIS = Data("MODIS scene", "heaton_modis", "temp")
BRITTANY = Data("Brittany", "brittany_hourly", "temp")
COLORADO = Data("Colorado", "colorado_tmin", "tmin", {"covariates": ["elevation"]})
CHICKENPOX = Data("chickenpox", "hungary_chickenpox", "cases", _COUNTS)
OHIO = Data("Ohio", "ohio_lung", "deaths", _COUNTS, "expected")
GLASGOW = Data("Glasgow", "glasgow_respiratory", "observed", _COUNTS, "expected")
FLU = Data("influenza", "flu_bybw", "cases", _COUNTS, "population")
RAIN = Data("rain", "europe_rain", "rain", _AMOUNTS)
COD = Data("cod", "pcod_density", "density", _AMOUNTS | {"smooth": ["depth"]})
ARGO = Data("Argo floats", "argo_atlantic", "temp100")
WELLS = Data("wells", "gwsdat_tph", "log_tph")
NOX = Data("NOx", "mesa_nox", "nox")
BALTIC = Data("sea level", "baltic_sea_level", "level")
MEUSE = Data("Meuse", "meuse", "zinc")
PRESENCE = Data("cod, present or not", "pcod", "present", {"family": "binomial"})


def marked(column: str) -> Split:
    return lambda rows: rows[column] == 1


def at_random(share: float) -> Split:
    return lambda rows: np.random.default_rng(0).random(len(rows)) < share


def fifth_of_sites(fold: int = 0) -> Split:
    return lambda rows: rows["id"].isin(np.unique(rows["id"])[fold::5])


def fifth_of_days(rows: pd.DataFrame) -> pd.Series:
    return pd.to_datetime(rows["date"]).dt.day % 5 == 3


def last_three_days(rows: pd.DataFrame) -> pd.Series:
    return rows["t"] > rows["t"].max() - 3


def clouds(rows: pd.DataFrame) -> pd.Series:
    return (_block(rows, 0.4) + rows["month"]) % 5 == 0


def blocks(rows: pd.DataFrame) -> pd.Series:
    return _block(rows, 0.25) % 5 == 0


def _block(rows: pd.DataFrame, degrees: float) -> pd.Series:
    return np.floor(rows["lon"] / degrees) + 2 * np.floor(rows["lat"] / degrees)


def _domain(folder: Path, rows: pd.DataFrame) -> gpd.GeoDataFrame:
    """Its own or, for want of one, the rows' hull with a margin of a degree."""
    if (folder / "domain.gpkg").exists():
        return gpd.read_file(folder / "domain.gpkg")
    hull = shapely.multipoints(rows[["lon", "lat"]].to_numpy()).convex_hull.buffer(1, 2)
    return gpd.GeoDataFrame(geometry=[hull.segmentize(2)], crs=4326)


def _in_metres(
    rows: pd.DataFrame, domain: gpd.GeoDataFrame
) -> tuple[pd.DataFrame, shapely.Geometry]:
    if "lon" in rows:
        crs = f"+proj=laea +lon_0={rows['lon'].mean():.0f} +lat_0={rows['lat'].mean():.0f}"
        places = gpd.GeoSeries.from_xy(rows["lon"], rows["lat"], crs=4326).to_crs(crs)
        rows, domain = rows.assign(x=places.x.round(), y=places.y.round()), domain.to_crs(crs)
    return rows, domain.union_all()


def _timed(rows: pd.DataFrame) -> pd.DataFrame:
    """With `t` in days or years, and the parts of the date that a peer's formula needs."""
    if "month" in rows:
        rows = rows.assign(date=rows["month"])
    if "date" not in rows:
        return rows.assign(t=rows["year"]) if "year" in rows else rows
    dates = pd.to_datetime(rows["date"])
    days = (dates - dates.min()) / pd.Timedelta(days=1)
    return rows.assign(
        t=days, hour=24 * (days % 1), day_of_year=dates.dt.dayofyear, month=dates.dt.month
    )

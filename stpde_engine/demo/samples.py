"""The small files that the manual's examples name."""

from importlib.resources import files
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

_LAST_DAY = "2008-01-14"  # two weeks keep every example to a few seconds
_DISTRICT_SIDE, _SMALLEST_DISTRICT = 120e3, 1e9  # metres, and square metres
_MADE_UP = """
## These samples

`pm10.csv` holds the first 14 days of those data, and `region.geojson` is that outline. `places.csv`
names two towns. `districts.gpkg` and `cases.csv` are made up: the districts are squares, and the
cases are Poisson draws whose rate rises northwards and by 5% a year, and falls by 2% with each unit
of income. `fires.csv` is made up too: most fires are in the east, and in the middle of the summer.
"""


def write_samples(folder: Path) -> None:
    """Readings, counts and events, with their region, districts and credit."""
    data = files(__package__) / "data"
    with (data / "pm10.csv").open("rb") as file:
        readings = pd.read_csv(file)
    readings[readings["date"] <= _LAST_DAY].to_csv(folder / "pm10.csv", index=False)
    (folder / "region.geojson").write_bytes((data / "pm10_region.geojson").read_bytes())
    (folder / "CREDIT.md").write_bytes((data / "CREDIT.md").read_bytes() + _MADE_UP.encode())
    places = {"name": ["Kassel", "Erfurt"], "lon": [9.5, 11.03], "lat": [51.31, 50.98]}
    pd.DataFrame(places).assign(date="2008-01-10").to_csv(folder / "places.csv", index=False)
    districts = _districts(gpd.read_file(folder / "region.geojson").to_crs(25832))
    districts.to_file(folder / "districts.gpkg")
    _cases(districts).to_csv(folder / "cases.csv", index=False)
    _fires(districts).to_csv(folder / "fires.csv", index=False)


def _districts(region: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    outline, side = region.union_all(), _DISTRICT_SIDE
    west, south, east, north = outline.bounds
    squares = [
        shapely.box(x, y, x + side, y + side)
        for x in np.arange(west, east, side)
        for y in np.arange(south, north, side)
    ]
    pieces = shapely.intersection(squares, outline)
    pieces = pieces[shapely.area(pieces) > _SMALLEST_DISTRICT]
    ids = [f"D{number:02}" for number in range(len(pieces))]
    return gpd.GeoDataFrame({"id": ids}, geometry=pieces, crs=region.crs)


def _cases(districts: gpd.GeoDataFrame) -> pd.DataFrame:
    random = np.random.default_rng(0)
    north = districts.centroid.y
    rows = pd.DataFrame(
        {"id": districts["id"], "population": districts.area // 1e5, "north": north - north.mean()}
    ).merge(pd.DataFrame({"year": range(2015, 2021)}), how="cross")
    rows["income"] = random.normal(30, 4, len(rows)).round(1)
    risk = rows.pop("north") / 6e5 + 0.05 * (rows["year"] - 2015) - 0.02 * (rows["income"] - 30)
    return rows.assign(cases=random.poisson(1e-3 * rows["population"] * np.exp(risk)))


def _fires(districts: gpd.GeoDataFrame) -> pd.DataFrame:
    random = np.random.default_rng(0)
    anywhere = random.uniform(districts.total_bounds[:2], districts.total_bounds[2:], (600, 2))  # nosec B311
    xy = np.vstack([anywhere, random.normal([780e3, 5780e3], 60e3, (500, 2))])
    places = gpd.GeoSeries.from_xy(*xy.T, crs=districts.crs)
    places = places[places.within(districts.union_all())].to_crs(4326)
    dates = np.datetime64("2020-05-01") + (153 * random.beta(1.5, 1.5, len(places))).astype(int)
    return pd.DataFrame({"lon": places.x.round(4), "lat": places.y.round(4), "date": dates})

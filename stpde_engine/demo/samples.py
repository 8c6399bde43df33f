"""The small files that the manual's examples name."""

from importlib.resources import files
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

_LAST_DAY = "2008-01-14"  # two weeks keep every example to a few seconds
_DISTRICT_SIDE, _SMALLEST_DISTRICT = 120e3, 1e9  # metres, and square metres
_CELL, _LAND_EACH = 5e3, 1e5  # metres, and square metres for each person
_FORKS, _YEARS = 63, range(2016, 2021)
_MADE_UP = """
## These samples

`pm10.csv` holds the first 14 days of those data, and `region.geojson` is that outline. `places.csv`
names two towns. `districts.gpkg` and `cases.csv` are made up: the districts are squares, and the
cases are Poisson draws whose rate rises northwards and by 5% a year, and falls by 2% with each unit
of income. `people.tif` scatters their people. `fires.csv` is made up too: most fires are in the
east, and in the middle of the summer. So are `rivers.gpkg` and the `nitrate.csv` that is sampled in
them.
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
    _write_people(districts, folder / "people.tif")
    _cases(districts).to_csv(folder / "cases.csv", index=False)
    _fires(districts).to_csv(folder / "fires.csv", index=False)
    _write_rivers(folder)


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


def _write_people(districts: gpd.GeoDataFrame, path: Path) -> None:
    import rasterio

    west, south, east, north = districts.total_bounds
    shape = int((north - south) // _CELL) + 1, int((east - west) // _CELL) + 1
    people = np.random.default_rng(0).gamma(0.5, 2 * _CELL**2 / _LAND_EACH, shape)
    grid = rasterio.Affine(_CELL, 0, west, 0, -_CELL, north)
    about = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs=districts.crs, transform=grid, **about) as file:
        file.write(people.round().astype("float32"), 1)


def _cases(districts: gpd.GeoDataFrame) -> pd.DataFrame:
    random = np.random.default_rng(0)
    north = districts.centroid.y
    rows = pd.DataFrame(
        {
            "id": districts["id"],
            "population": districts.area // _LAND_EACH,
            "north": north - north.mean(),
        }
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


def _write_rivers(folder: Path) -> None:
    """Reach k runs into reach (k - 1) // 2, and carries the mean of what its two sources bring."""
    random = np.random.default_rng(0)
    level = np.log2(np.arange(_FORKS) + 1).astype(int)
    turn = 3 * ((np.arange(_FORKS) + 1.5) / 2**level - 1.5)
    tops = 4e3 * (level[:, None] + 1) * np.c_[np.sin(turn), np.cos(turn)] + [550e3, 5700e3]
    mouths = np.vstack([[550e3, 5700e3], tops[(np.arange(1, _FORKS) - 1) // 2]])
    rivers = gpd.GeoSeries(shapely.linestrings(np.stack([tops, mouths], axis=1)), crs=25832)
    rivers.to_file(folder / "rivers.gpkg")
    load = random.normal(20, 5, (_FORKS, 1)) + random.normal(0, 2, (_FORKS, len(_YEARS)))
    for reach in reversed(range(_FORKS // 2)):
        load[reach] = load[2 * reach + 1 : 2 * reach + 3].mean(axis=0)
    sampled = random.permutation(_FORKS)[:40]
    places = rivers.interpolate(0.5, normalized=True).to_crs(4326)[sampled]
    rows = pd.DataFrame({"lon": places.x.round(6), "lat": places.y.round(6)})
    rows = rows.merge(pd.DataFrame({"year": _YEARS}), how="cross")
    nitrate = load[sampled].ravel() + random.normal(0, 0.3, len(rows))
    rows.assign(nitrate=nitrate.round(1)).to_csv(folder / "nitrate.csv", index=False)

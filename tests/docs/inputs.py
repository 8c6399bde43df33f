"""The small files that examples in the docs may name."""

import shutil
from importlib.resources import files

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

DEMO = files("stpde_engine.demo") / "data"


def write_inputs(folder):
    """pm10.csv, region.geojson, places.csv, districts.gpkg and cases.csv."""
    readings = pd.read_csv(DEMO / "pm10.csv")
    readings[readings["date"] <= "2008-01-14"].to_csv(folder / "pm10.csv", index=False)
    shutil.copy(DEMO / "pm10_region.geojson", folder / "region.geojson")
    places = {"name": ["Kassel", "Erfurt"], "lon": [9.5, 11.03], "lat": [51.31, 50.98]}
    pd.DataFrame(places).assign(date="2008-01-10").to_csv(folder / "places.csv", index=False)
    districts = _districts(gpd.read_file(folder / "region.geojson").to_crs(25832))
    districts.to_file(folder / "districts.gpkg")
    _cases(districts).to_csv(folder / "cases.csv", index=False)


def _districts(region):
    outline = region.union_all()
    west, south, east, north = outline.bounds
    side = 120e3
    squares = [
        shapely.box(x, y, x + side, y + side)
        for x in np.arange(west, east, side)
        for y in np.arange(south, north, side)
    ]
    pieces = [piece for piece in shapely.intersection(squares, outline) if piece.area > 1e9]
    ids = [f"D{number:02}" for number in range(len(pieces))]
    return gpd.GeoDataFrame({"id": ids}, geometry=pieces, crs=region.crs)


def _cases(districts):
    random = np.random.default_rng(0)
    north = districts.centroid.y
    rows = pd.DataFrame(
        {"id": districts["id"], "population": districts.area // 1e5, "north": north - north.mean()}
    ).merge(pd.DataFrame({"year": range(2015, 2021)}), how="cross")
    rows["income"] = random.normal(30, 4, len(rows)).round(1)
    risk = rows.pop("north") / 6e5 + 0.05 * (rows["year"] - 2015) - 0.02 * (rows["income"] - 30)
    return rows.assign(cases=random.poisson(1e-3 * rows["population"] * np.exp(risk)))

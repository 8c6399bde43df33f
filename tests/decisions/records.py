"""Small records with a known truth."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

CRS, CORNER, SIDE = "EPSG:32632", np.array([5e5, 5.5e6]), 1e5
SQUARE = gpd.GeoDataFrame(geometry=[shapely.box(*CORNER, *CORNER + SIDE)], crs=CRS)
STATIONS = {"value": "z", "time": "t", "id": "id", "crs": CRS, "domain": SQUARE}


def weather(seed, stations=16, times=24, reach=1.5e5, xy=None):
    """A field of sd 2, each station's own level of sd 1, and noise of sd 0.3."""
    rng = np.random.default_rng(seed)
    xy = CORNER + SIDE * rng.random((stations, 2)) if xy is None else xy
    scaled = 3 * cdist(xy, xy) / reach
    root = np.linalg.cholesky((1 + scaled) * np.exp(-scaled) + 1e-9 * np.eye(len(xy)))
    values = 20 + 2 * root @ rng.normal(size=(len(xy), times)) + rng.normal(size=(len(xy), 1))
    sites = pd.DataFrame({"id": [f"S{n:02}" for n in range(len(xy))], "x": xy[:, 0], "y": xy[:, 1]})
    rows = sites.merge(pd.DataFrame({"t": range(times)}), how="cross")
    return rows.assign(z=values.ravel() + rng.normal(0, 0.3, len(rows)))


def districts(across=5):
    corners = CORNER + SIDE / across * np.indices((across, across)).reshape(2, -1).T
    ids = [f"D{i}{j}" for i in range(across) for j in range(across)]
    boxes = shapely.box(*corners.T, *(corners + SIDE / across).T)
    return gpd.GeoDataFrame({"id": ids}, geometry=boxes, crs=CRS)


COUNTS = {"value": "cases", "time": "t", "id": "id", "areas": districts(), "exposure": "people"}


def cases(seed, factor=lambda rows: 1, times=16):
    """Each district has its own risk, and the whole region rises and falls."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"id": districts()["id"], "risk": rng.lognormal(0, 0.4, 25)})
    rows = rows.merge(pd.DataFrame({"t": range(times)}), how="cross").assign(people=40_000)
    rows["mean"] = 30 * rows.pop("risk") * rng.lognormal(0, 0.2, times)[rows["t"]]
    return rows.assign(cases=rng.poisson(rows["mean"] * factor(rows)))

"""The input files of each example, and the options that fit it."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats
from . import horseshoe

NOISE = 0.5
# The horseshoe is laid in the North Sea, ten kilometres to its unit.
_CRS, _ORIGIN, _METRES = "EPSG:32631", np.array([500_000.0, 6_100_000.0]), 10_000


def write_horseshoe(folder: Path) -> dict[str, Any]:
    """Noisy values at 200 sites on 9 days, and in truth.csv the true field between them."""
    rng = np.random.default_rng(0)
    observations = _horseshoe_table(horseshoe.random_places(200, rng))
    noise = rng.normal(0, NOISE, len(observations))
    observations["value"] = observations.pop("truth") + noise
    observations.round(3).to_csv(folder / "observations.csv", index=False)
    _horseshoe_table(horseshoe.lattice(0.1)).round(3).to_csv(folder / "truth.csv", index=False)
    region = gpd.GeoSeries([shapely.transform(horseshoe.outline(), _to_metres)], crs=_CRS)
    region.to_file(folder / "region.geojson")
    return {
        "observations": "observations.csv",
        "value": "value",
        "time": "date",
        "crs": _CRS,
        "domain": "region.geojson",
    }


def write_pm10(folder: Path) -> dict[str, Any]:
    """A year of daily air pollution at German stations."""
    for name in ("pm10.csv", "pm10_region.geojson", "CREDIT.md"):
        (folder / name).write_bytes((files(__package__) / "data" / name).read_bytes())
    return {
        "observations": "pm10.csv",
        "value": "pm10",
        "time": "date",
        "domain": "pm10_region.geojson",
    }


def _horseshoe_table(places: Floats) -> pd.DataFrame:
    xy, day = horseshoe.at_every_time(places)
    x, y = _to_metres(xy).T
    date = np.datetime64("2024-06-01") + day.astype(int)
    return pd.DataFrame(
        {"x": x, "y": y, "date": date.astype(str), "truth": horseshoe.truth(xy, day)}
    )


def _to_metres(xy: Floats) -> Floats:
    return _ORIGIN + _METRES * xy

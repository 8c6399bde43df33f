"""stpde, through its Python API."""

from typing import Any

import geopandas as gpd
import pandas as pd
import pygmsh  # noqa: F401  (loaded before the clock starts, as the peers' libraries are)
import scipy.optimize  # noqa: F401

from stpde_engine import api
from stpde_engine.commands import compare, fit, krige  # noqa: F401

from . import Fitted


def model(train: pd.DataFrame, task: dict[str, Any], command: str, **more: Any) -> Fitted:
    fitted = getattr(api, command)(train, **options_for(train, task) | more)
    figures = {
        f"{name}_{figure}": effect[figure]
        for name, effect in fitted.summary["coefficients"].items()
        for figure in ("estimate", "std_error")
    }
    sizes = {name: fitted.summary.get(name) or 0 for name in ("mesh_nodes", "knots")}
    centres = ["x", "y"] if task["areas"] else []  # which are there for the peers
    return lambda rows: fitted.predict(rows.drop(columns=centres, errors="ignore")), figures | sizes


def options_for(train: pd.DataFrame, task: dict[str, Any]) -> dict[str, Any]:
    time = next((name for name in ("date", "t") if name in train), None)
    options = {"value": "z", "time": time, "crs": "local"}
    if task["areas"]:
        shapes = list(task["areas"].values())
        options |= {
            "areas": gpd.GeoDataFrame({"id": list(task["areas"])}, geometry=shapes),
            "id": "id",
        }
    return options | {"domain": task["outline"]} | task["options"]

"""stpde, through its Python API."""

import tempfile
from typing import Any

import geopandas as gpd
import gmsh  # noqa: F401  (loaded before the clock starts, as the peers' libraries are)
import numpy as np
import pandas as pd
import shapely

import stpde_engine
from stpde_engine import api
from stpde_engine.commands import fit, krige  # noqa: F401
from stpde_engine.commands.job import Job, make_job
from stpde_engine.core.arrays import Floats
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.threads import one_blas_thread
from stpde_engine.mesh.build import build_mesh
from stpde_engine.mesh.triangles import Mesh
from stpde_engine.options.inputs import InputOptions, RegionOptions
from stpde_engine.options.meshing import MeshOptions
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.read.dataset import Dataset, read_dataset
from stpde_engine.read.targets import read_targets
from stpde_engine.smoothing.selection.choose import choose_and_fit
from stpde_engine.smoothing.setup import set_up
from stpde_engine.smoothing.surface import surface_of

from . import Fitted


def model(train: pd.DataFrame, task: dict[str, Any], command: str, **more: Any) -> Fitted:
    options = options_for(train, task) | more
    if command == "compare":
        with tempfile.TemporaryDirectory() as folder:
            stpde_engine.run(command, observations=train, out=folder, **options)
            fitted = api.load(folder)
    else:
        fitted = getattr(api, command)(train, **options)
    figures = {
        f"{name}_{figure}": effect[figure]
        for name, effect in fitted.summary["coefficients"].items()
        for figure in ("estimate", "std_error")
    }
    sizes = {name: fitted.summary.get(name) or 0 for name in ("mesh_nodes", "knots")}
    return fitted.predict, figures | sizes


def estimate(train: pd.DataFrame, task: dict[str, Any], **more: Any) -> Fitted:
    """The smoother with its choice of smoothing, but no standard errors."""
    job, data, mesh = read_and_mesh(train, task, **more)
    options, family = job[SmoothingOptions], data.conventions.family
    with one_blas_thread():
        setup = set_up(data.observations, data.region, mesh, family, options, Reporter())
        surface = surface_of(setup, choose_and_fit(setup, options, Reporter()).fit, sandwich=False)

    def predict(test: pd.DataFrame) -> dict[str, Floats]:
        rows = read_targets(test, data.conventions, data.region.outline, Reporter())
        field = surface.mean(surface.rows(rows.support)[1], rows.covariates)
        values = np.full(len(test), np.nan)
        values[rows.used] = rows.sizes.exposure * setup.data.link.inverse(field)
        return {"estimate": values}

    return predict, {"mesh_nodes": len(mesh.nodes), "knots": len(surface.basis.knots)}


def read_and_mesh(
    train: pd.DataFrame, task: dict[str, Any], **more: Any
) -> tuple[Job, Dataset, Mesh]:
    options = {"observations": train, **options_for(train, task), **more}
    job = make_job("fit", options, optional=["out"])
    data = read_dataset(job[InputOptions], job[RegionOptions], Reporter())
    support = data.observations.support
    return job, data, build_mesh(data.region.outline, support, job[MeshOptions], Reporter())


def options_for(train: pd.DataFrame, task: dict[str, Any]) -> dict[str, Any]:
    options = {"value": "z", "time": "t" if "t" in train else None, "crs": "local"}
    if task["areas"]:
        shapes = shapely.from_wkt(list(task["areas"].values()))
        options |= {
            "areas": gpd.GeoDataFrame({"id": list(task["areas"])}, geometry=shapes),
            "id": "id",
        }
    return options | {"domain": shapely.from_wkt(task["outline"])} | task["options"]

"""The vector layers of a result."""

from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from scipy.spatial import KDTree

from ..core.memory import release_freed_memory
from ..fitted.answers.period import link_of
from ..fitted.columns import with_columns
from ..fitted.decisions.distrust import Distrust
from ..fitted.model import FittedModel
from ..fitted.record import map_values
from ..fitted.rows import as_mapped
from ..fitted.sites import site_rows
from ..mesh.triangles import Mesh
from ..read.dataset import Dataset
from .table import write_table


def write_layers(folder: Path, model: FittedModel, dataset: Dataset, distrust: Distrust) -> None:
    crs = model.conventions.crs
    added = _as_mapped(model, dataset) | {"suspect": dataset.rows.index.isin(distrust.rows.index)}
    release_freed_memory()  # the layer is put together in memory
    write_table(folder / "fitted.gpkg", with_columns(model.fitted, added))
    write_region(folder / "region.gpkg", model.outline, crs)
    write_table(folder / "suspects.csv", distrust.rows)
    if (sites := _with_faults(site_rows(model.field, dataset), distrust.stations)) is not None:
        write_table(folder / "sites.gpkg", sites)


def write_region(path: Path, outline: shapely.MultiPolygon, crs: CRS) -> None:
    write_table(path, GeoDataFrame(geometry=[outline], crs=crs))


def write_triangles(path: Path, mesh: Mesh, crs: CRS) -> None:
    columns = {"part": mesh.parts[mesh.triangles[:, 0]], "area": mesh.areas}
    triangles = shapely.polygons(mesh.nodes[mesh.triangles])
    write_table(path, GeoDataFrame(columns, geometry=triangles, crs=crs))


def _with_faults(sites: GeoDataFrame | None, tested: GeoDataFrame | None) -> GeoDataFrame | None:
    if sites is None:
        return tested
    if tested is None:
        return sites.assign(suspect=False, fault="")
    station = KDTree(tested[["x", "y"]]).query(sites[["x", "y"]])[1]
    return sites.assign(**{name: tested[name].to_numpy()[station] for name in ("suspect", "fault")})


def _as_mapped(model: FittedModel, dataset: Dataset) -> dict[str, Any]:
    """Each row's value and time as the maps have them, so that the two can be drawn together."""
    observations, timeline = (
        as_mapped(dataset, model.field).observations,
        dataset.conventions.timeline,
    )
    link = link_of(model.field.response)
    columns: dict[str, Any] = {"map_value": map_values(observations.value, observations, link)}
    if timeline is not None:
        times = observations.support.mid_time
        columns["map_time"] = timeline.dates(times) if timeline.has_dates else times
    rows = range(len(dataset.rows))
    return {
        name: pd.Series(values, dataset.used).reindex(rows).to_numpy()
        for name, values in columns.items()
    }

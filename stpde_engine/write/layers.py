"""The vector layers of a result."""

from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from ..core.families import LINKS
from ..fitted.columns import with_columns
from ..fitted.model import FittedModel
from ..fitted.record import map_values
from ..fitted.sites import site_rows
from ..mesh.triangles import Mesh
from ..read.dataset import Dataset
from .table import write_table


def write_layers(folder: Path, model: FittedModel, dataset: Dataset) -> None:
    crs = model.conventions.crs
    write_table(folder / "fitted.gpkg", with_columns(model.fitted, _as_mapped(model, dataset)))
    write_region(folder / "region.gpkg", model.outline, crs)
    if (sites := site_rows(model.field, dataset)) is not None:
        write_table(folder / "sites.gpkg", sites)


def write_region(path: Path, outline: shapely.MultiPolygon, crs: CRS) -> None:
    write_table(path, GeoDataFrame(geometry=[outline], crs=crs))


def write_triangles(path: Path, mesh: Mesh, crs: CRS) -> None:
    columns = {"part": mesh.parts[mesh.triangles[:, 0]], "area": mesh.areas}
    triangles = shapely.polygons(mesh.nodes[mesh.triangles])
    write_table(path, GeoDataFrame(columns, geometry=triangles, crs=crs))


def _as_mapped(model: FittedModel, dataset: Dataset) -> dict[str, Any]:
    """Each row's value and time as the maps have them, so that the two can be drawn together."""
    observations, timeline = dataset.observations, dataset.conventions.timeline
    link = LINKS[getattr(model.field.response, "link", "log")]
    columns: dict[str, Any] = {"map_value": map_values(observations.value, observations, link)}
    if timeline is not None:
        times = observations.support.mid_time
        columns["map_time"] = timeline.dates(times) if timeline.has_dates else times
    rows = range(len(dataset.rows))
    return {
        name: pd.Series(values, dataset.used).reindex(rows).to_numpy()
        for name, values in columns.items()
    }

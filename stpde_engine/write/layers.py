"""The vector layers of a result."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from ..core.arrays import Floats
from ..core.families import LINKS, Link
from ..core.observations import Observations
from ..fitted.columns import with_columns
from ..fitted.model import FittedModel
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
    columns: dict[str, Any] = {"map_value": _map_values(observations, link)}
    if timeline is not None:
        times = observations.support.mid_time
        columns["map_time"] = timeline.dates(times) if timeline.has_dates else times
    rows = range(len(dataset.rows))
    return {
        name: pd.Series(values, dataset.used).reindex(rows).to_numpy()
        for name, values in columns.items()
    }


def _map_values(observations: Observations, link: Link) -> Floats:
    """Per unit of exposure and of area, and without the offset."""
    support, sizes = observations.support, observations.sizes
    rate = observations.value / sizes.exposure
    if np.any(sizes.offset):
        with np.errstate(divide="ignore"):
            linked = link.apply(rate)  # infinite for a count of zero, which stays zero
        rate = np.where(np.isfinite(linked), link.inverse(linked - sizes.offset), rate)
    if support.integrate:
        return rate / np.r_[shapely.area(support.polygons), 1.0][support.area_index]
    return rate

"""districts.gpkg: a fit's areas through time."""

from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ..core.reporter import Reporter
from ..fitted.districts import district_rows
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..options.outputs import MapOptions
from .map_files import Ranges
from .table import write_table


def write_districts(
    folder: Path,
    model: FittedModel,
    frame: Frame,
    options: MapOptions,
    reporter: Reporter,
) -> dict[str, Any]:
    """Write the layer if the fit has areas. Returns what that adds to the summary."""
    threshold = model.threshold_or_usual(options.threshold)
    rows = district_rows(model, frame, threshold, reporter, simultaneous=options.simultaneous)
    if rows is None:
        return {}
    write_table(folder / "districts.gpkg", rows)
    about = {"threshold": threshold, "n_areas": rows["id"].nunique(), "ranges": ranges_of(rows)}
    return {"districts": about}


def ranges_of(rows: GeoDataFrame, first: str = "estimate") -> Ranges:
    """The least and the greatest of each value in a layer of areas."""
    values = rows.loc[:, first:].select_dtypes("number")
    return {name: [column.min(), column.max()] for name, column in values.items()}

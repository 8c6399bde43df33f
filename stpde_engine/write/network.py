"""network.gpkg: a network's lines through time."""

from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ..core.reporter import Reporter
from ..fitted.band import Band
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.reaches import reach_rows
from ..options.outputs import MapOptions
from ..read.geometry.network import Network
from .districts import ranges_of
from .table import write_table


def write_network(
    folder: Path,
    model: FittedModel,
    frame: Frame,
    options: MapOptions,
    band: Band | None,
    reporter: Reporter,
) -> dict[str, Any]:
    """Write the layer if the field lives on lines. Returns what that adds to the summary."""
    if (network := model.conventions.network) is None:
        return {}
    rows = reach_rows(model, network, frame, options, band, reporter)
    return write_reaches(folder, network, rows)


def write_reaches(
    folder: Path, network: Network, rows: GeoDataFrame, first: str = "estimate"
) -> dict[str, Any]:
    write_table(folder / "network.gpkg", rows)
    about = {"n_reaches": int(rows["reach"].max()), "downstream": network.downstream}
    return {"network": about | {"ranges": ranges_of(rows, first)}}
